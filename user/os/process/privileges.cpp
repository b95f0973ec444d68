#include "os/process/privileges.h"

#include <fcntl.h>
#include <fmt/ranges.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <string_view>

#include "os/fd.h"
#include "sys/error.h"

namespace vx::os {
namespace {

using CapabilitySets = Owned<std::remove_pointer_t<cap_t>, cap_free>;
using Capabilities = std::vector<cap_value_t>;

/// Those of `wanted` that are in effect.
Capabilities held_among(Capabilities wanted) {
  const CapabilitySets sets(cap_get_proc());
  if (!sets) throw system_error("read the process's capabilities", errno);
  std::erase_if(wanted, [&](cap_value_t capability) {
    cap_flag_value_t value = CAP_CLEAR;
    cap_get_flag(sets.get(), capability, CAP_EFFECTIVE, &value);
    return value != CAP_SET;
  });
  return wanted;
}

bool holds(cap_value_t capability) { return !held_among({capability}).empty(); }

void set_capabilities(const Capabilities& effective, const Capabilities& permitted) {
  const CapabilitySets sets(cap_init());
  for (const cap_value_t capability : effective)
    cap_set_flag(sets.get(), CAP_EFFECTIVE, 1, &capability, CAP_SET);
  for (const cap_value_t capability : permitted)
    cap_set_flag(sets.get(), CAP_PERMITTED, 1, &capability, CAP_SET);
  checked(cap_set_proc(sets.get()), "drop capabilities");
}

bool is_refused(const PathUse& use) {
  return faccessat(AT_FDCWD, use.path.c_str(), use.mode, AT_EACCESS) != 0 && errno == EACCES;
}

}  // namespace

void require_privileges() {
  std::vector<std::string_view> missing;
  if (!holds(CAP_NET_ADMIN)) missing.emplace_back("CAP_NET_ADMIN");
  if (!holds(CAP_NET_RAW)) missing.emplace_back("CAP_NET_RAW");
  if (!holds(CAP_BPF) && !holds(CAP_SYS_ADMIN)) missing.emplace_back("CAP_BPF");
  if (!holds(CAP_PERFMON) && !holds(CAP_SYS_ADMIN)) missing.emplace_back("CAP_PERFMON");
  if (missing.empty()) return;
  throw Error(fmt::format("missing privileges: {}; run as root, or grant these capabilities",
                          fmt::join(missing, ", ")));
}

bool may_lock_memory() { return holds(CAP_IPC_LOCK); }

// Maps and programs that are already open need no capability.
void drop_privileges(const std::vector<PathUse>& uses) {
  Capabilities all;
  for (cap_value_t capability = 0; capability < cap_max_bits(); capability++)
    all.push_back(capability);
  const Capabilities held = held_among(all);
  Capabilities kept = held_among({CAP_NET_ADMIN, CAP_NET_RAW, CAP_IPC_LOCK});

  set_capabilities(kept, held);  // To see whether the paths can be used with no more than these.
  const bool needs_override = std::ranges::any_of(uses, is_refused);
  set_capabilities(held, held);
  if (needs_override && holds(CAP_DAC_OVERRIDE)) kept.push_back(CAP_DAC_OVERRIDE);

  for (const cap_value_t capability : all) {
    // This fails without CAP_SETPCAP. In that case no_new_privs alone keeps the capabilities from
    // being regained.
    if (std::ranges::count(kept, capability) == 0) cap_drop_bound(capability);
  }
  set_capabilities(kept, kept);
  checked(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "forgo new privileges");
}

}  // namespace vx::os

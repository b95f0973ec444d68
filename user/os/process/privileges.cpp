#include "os/process/privileges.h"

#include <fcntl.h>
#include <fmt/ranges.h>
#include <grp.h>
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

Capabilities all_capabilities() {
  Capabilities all;
  for (cap_value_t capability = 0; capability < cap_max_bits(); capability++)
    all.push_back(capability);
  return all;
}

// Maps and programs that are already open need no capability.
Capabilities needed_to_run() { return held_among({CAP_NET_ADMIN, CAP_NET_RAW, CAP_IPC_LOCK}); }

// This fails without CAP_SETPCAP. In that case no_new_privs alone keeps the capabilities from being
// regained.
void bound_by(const Capabilities& kept) {
  for (const cap_value_t capability : all_capabilities()) {
    if (std::ranges::count(kept, capability) == 0) cap_drop_bound(capability);
  }
}

void keep_only(const Capabilities& kept) {
  set_capabilities(kept, kept);
  checked(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "forgo new privileges");
}

bool is_already(const Account& user) { return getuid() == user.uid && getgid() == user.gid; }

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

void drop_privileges(const std::vector<PathUse>& uses) {
  const Capabilities held = held_among(all_capabilities());
  Capabilities kept = needed_to_run();

  set_capabilities(kept, held);  // To see whether the paths can be used with no more than these.
  const bool needs_override = std::ranges::any_of(uses, is_refused);
  set_capabilities(held, held);
  if (needs_override && holds(CAP_DAC_OVERRIDE)) kept.push_back(CAP_DAC_OVERRIDE);
  bound_by(kept);
  keep_only(kept);
}

void require_privileges_to_become(const Account& user) {
  if (is_already(user) || (holds(CAP_SETUID) && holds(CAP_SETGID))) return;
  throw Error(fmt::format(
      "missing privileges to become user {}: CAP_SETUID, CAP_SETGID; run as root, or grant these "
      "capabilities",
      user.name));
}

namespace {

void become_keeping(const Account& user, const Capabilities& kept) {
  bound_by(kept);
  if (!is_already(user)) {
    // A change of user clears the signal that a supervisor may have asked for.
    int on_parents_death = 0;
    prctl(PR_GET_PDEATHSIG, &on_parents_death);
    const std::string action = "become user " + user.name;
    checked(prctl(PR_SET_KEEPCAPS, 1, 0, 0, 0), action);
    checked(setgroups(0, nullptr), action);
    checked(setresgid(user.gid, user.gid, user.gid), action);
    checked(setresuid(user.uid, user.uid, user.uid), action);
    prctl(PR_SET_PDEATHSIG, on_parents_death);
  }
  // The user's other processes must not be able to trace this one, or read the keys in its memory.
  checked(prctl(PR_SET_DUMPABLE, 0, 0, 0, 0), "keep the daemon's memory private");
  keep_only(kept);
}

}  // namespace

void become(const Account& user) { become_keeping(user, needed_to_run()); }

void become_unprivileged(const Account& user) { become_keeping(user, held_among({CAP_IPC_LOCK})); }

}  // namespace vx::os

#include "os/privileges.h"

#include <fmt/ranges.h>

#include <fcntl.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "os/error.h"

namespace vx {
namespace {

using Capabilities = uint64_t;
using CapabilitySets = std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3>;

constexpr Capabilities only(unsigned capability) { return Capabilities{1} << capability; }

Capabilities effective() {
  __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3, .pid = 0};
  CapabilitySets sets{};
  checked(syscall(SYS_capget, &header, sets.data()), "read the process's capabilities");
  return Capabilities{sets[1].effective} << 32 | sets[0].effective;
}

void set_capabilities(Capabilities in_effect, Capabilities permitted) {
  __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3, .pid = 0};
  const auto half = [&](unsigned shift) {
    return __user_cap_data_struct{.effective = static_cast<uint32_t>(in_effect >> shift),
                                  .permitted = static_cast<uint32_t>(permitted >> shift)};
  };
  CapabilitySets sets{half(0), half(32)};
  checked(syscall(SYS_capset, &header, sets.data()), "drop capabilities");
}

bool is_refused(const PathUse& use) {
  return faccessat(AT_FDCWD, use.path.c_str(), use.mode, AT_EACCESS) != 0 && errno == EACCES;
}

}  // namespace

void require_privileges() {
  const Capabilities held = effective();
  const auto has = [&](unsigned capability) { return (held & only(capability)) != 0; };
  std::vector<std::string_view> missing;
  if (!has(CAP_NET_ADMIN)) missing.emplace_back("CAP_NET_ADMIN");
  if (!has(CAP_NET_RAW)) missing.emplace_back("CAP_NET_RAW");
  if (!has(CAP_BPF) && !has(CAP_SYS_ADMIN)) missing.emplace_back("CAP_BPF");
  if (!has(CAP_PERFMON) && !has(CAP_SYS_ADMIN)) missing.emplace_back("CAP_PERFMON");
  if (missing.empty()) return;
  throw Error(fmt::format("missing privileges: {}; run as root, or grant these capabilities",
                          fmt::join(missing, ", ")));
}

bool may_lock_memory() { return (effective() & only(CAP_IPC_LOCK)) != 0; }

// Maps and programs that are already open need no capability.
void drop_privileges(const std::vector<PathUse>& uses) {
  const Capabilities held = effective();
  Capabilities kept = held & (only(CAP_NET_ADMIN) | only(CAP_NET_RAW) | only(CAP_IPC_LOCK));
  set_capabilities(kept, held);
  if (std::ranges::any_of(uses, is_refused)) kept |= held & only(CAP_DAC_OVERRIDE);

  set_capabilities(held, held);
  for (unsigned capability = 0; capability < 64; capability++) {
    // Refused without CAP_SETPCAP, and then no_new_privs alone keeps them from coming back.
    if ((kept & only(capability)) == 0) prctl(PR_CAPBSET_DROP, capability, 0, 0, 0);
  }
  set_capabilities(kept, kept);
  checked(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "forgo new privileges");
}

}  // namespace vx

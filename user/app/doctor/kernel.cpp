// The kernel's features, and this process's right to use them.

#include <sched.h>
#include <sys/utsname.h>

#include <filesystem>
#include <functional>
#include <future>
#include <optional>
#include <string>

#include "app/doctor/finding.h"
#include "link/bfd/pacer.h"
#include "os/bpf/bpffs.h"
#include "os/linux_system.h"
#include "os/process/privileges.h"

namespace vx::doctor {
namespace {

/// `examination` returns the text to show on success, or throws.
bool attempt(const char* topic, Findings& findings,
             const std::function<std::string()>& examination) {
  try {
    findings.push_back({Grade::ok, topic, examination()});
    return true;
  } catch (const Error& error) {
    findings.push_back({Grade::problem, topic, error.what()});
    return false;
  }
}

// The only sure way to know whether a kernel module is built in or can be loaded is to use it. The
// pacer needs all the modules, so a thread builds a pacer in a network namespace that ends with the
// thread.
void try_pacer(const BpfObject& object, Findings& findings) {
  if (unshare(CLONE_NEWNET) != 0) {
    findings.push_back({Grade::warning, "modules",
                        system_error("make a scratch namespace to try them in", errno,
                                     "veth, sch_tbf, sch_ingress and cls_bpf are needed")
                            .what()});
    return;
  }
  attempt("modules", findings, [&] {
    os::LinuxSystem scratch;  // Its sockets are in the new namespace.
    const System& system = scratch.get();
    const Pacer pacer(system.netlink, system.traffic_control, system.sockets, object, {});
    return "veth, sch_tbf, sch_ingress and cls_bpf work";
  });
}

}  // namespace

void examine_kernel(const std::filesystem::path& pin_dir, Findings& findings) {
  utsname host{};
  uname(&host);
  const std::string linux_release = fmt::format("Linux {}", std::data(host.release));
  const bool is_privileged = attempt("privileges", findings, [] {
    os::require_privileges();
    return "CAP_NET_ADMIN, CAP_NET_RAW, CAP_BPF and CAP_PERFMON are held";
  });
  std::optional<BpfObject> object;
  if (is_privileged) {
    attempt("kernel", findings, [&] {
      os::LinuxBpf bpf;
      object.emplace(bpf, os::namespace_cookie());
      return linux_release + " loads the BPF programs";
    });
  } else {
    findings.push_back(
        {Grade::warning, "kernel",
         linux_release + "; 6.1 is needed, and its BPF and modules can only be tried as root"});
  }
  if (object)
    std::async(std::launch::async, try_pacer, std::cref(*object), std::ref(findings)).get();
  attempt("bpffs", findings, [&] {
    return os::BpfFilesystem::needs_mounting(pin_dir)
               ? "/sys/fs/bpf is not mounted; the daemon mounts it, given CAP_SYS_ADMIN"
               : pin_dir.string() + " is on a BPF filesystem";
  });
}

}  // namespace vx::doctor

// XDP programs.

#include <bpf/libbpf.h>
#include <linux/if_link.h>

#include <string>
#include <string_view>

#include "os/bpf/handles.h"
#include "os/bpf/libbpf_log.h"
#include "os/tc/linux_traffic_control.h"
#include "sys/error.h"

namespace vx::os {
namespace {

// `sz` ends with the last field in use, because libbpf requires all bytes up to `sz` that it does
// not know about to be zero.
bpf_xdp_attach_opts in_place_of(const BpfProgram& program) {
  bpf_xdp_attach_opts options{};
  options.sz = offsetof(bpf_xdp_attach_opts, old_prog_fd) + sizeof(options.old_prog_fd);
  options.old_prog_fd = fd_of(program);
  return options;
}

std::string xdp_refusal(int code) {
  if (code == EBUSY || code == EEXIST) return "another XDP program is attached";
  if (code == EOPNOTSUPP) return "the driver has no native XDP";
  constexpr std::string_view kLabel = "Kernel error message: ";
  const std::string warnings = take_libbpf_warnings();
  const size_t label = warnings.rfind(kLabel);
  const size_t start = label + kLabel.size();
  return "the driver refused native XDP: " +
         (label == std::string::npos ? error_text(code)
                                     : warnings.substr(start, warnings.find('\n', start) - start));
}

void set_xdp(uint32_t ifindex, const BpfProgram& program, const bpf_xdp_attach_opts* options) {
  take_libbpf_warnings();
  if (const int result =
          bpf_xdp_attach(static_cast<int>(ifindex), fd_of(program), XDP_FLAGS_DRV_MODE, options))
    throw Error(xdp_refusal(-result));
}

}  // namespace

uint32_t LinuxTrafficControl::xdp_program_id(uint32_t ifindex) {
  uint32_t id = 0;
  bpf_xdp_query_id(static_cast<int>(ifindex), XDP_FLAGS_DRV_MODE, &id);
  return id;
}

void LinuxTrafficControl::attach_xdp(uint32_t ifindex, const BpfProgram& program,
                                     const BpfProgram& former) {
  const bpf_xdp_attach_opts options = in_place_of(former);
  set_xdp(ifindex, program, &options);
}

void LinuxTrafficControl::force_xdp(uint32_t ifindex, const BpfProgram& program) {
  set_xdp(ifindex, program, nullptr);
}

void LinuxTrafficControl::force_generic_xdp(uint32_t ifindex, const BpfProgram& program) {
  if (const int result =
          bpf_xdp_attach(static_cast<int>(ifindex), fd_of(program), XDP_FLAGS_SKB_MODE, nullptr))
    throw system_error("attach a generic XDP program", -result);
}

void LinuxTrafficControl::detach_xdp(uint32_t ifindex, const BpfProgram& program) {
  const bpf_xdp_attach_opts options = in_place_of(program);
  bpf_xdp_detach(static_cast<int>(ifindex), XDP_FLAGS_DRV_MODE, &options);
}

}  // namespace vx::os

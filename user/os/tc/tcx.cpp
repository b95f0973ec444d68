// tcx. Programs are attached without a BPF link, so that they outlast the process.

#include <bpf/bpf.h>

#include <vector>

#include "os/bpf/handles.h"
#include "os/tc/linux_traffic_control.h"
#include "sys/error.h"
#include "sys/net/link.h"

namespace vx::os {
namespace {

// From linux/bpf.h of Linux 6.6, which Debian 12 lacks.
constexpr int kTcxIngress = 46;
constexpr int kTcxEgress = 47;
constexpr uint32_t kBefore = 1U << 3;
constexpr uint32_t kMostTcxPrograms = 64;

bpf_attach_type type_of(TcPoint point) {
  const int type = point.direction == Direction::ingress ? kTcxIngress : kTcxEgress;
  // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): only in the older header
  return static_cast<bpf_attach_type>(type);
}

int query_tcx(TcPoint point, std::vector<uint32_t>& ids) {
  uint32_t flags = 0;
  uint32_t count = kMostTcxPrograms;
  ids.resize(count);
  const int result = bpf_prog_query(static_cast<int>(point.ifindex), type_of(point), 0, &flags,
                                    ids.data(), &count);
  ids.resize(result == 0 ? count : 0);
  return -result;
}

void attach_tcx(TcPoint point, const BpfProgram& program, uint32_t flags, int former) {
  struct bpf_prog_attach_opts options{};
  options.sz =
      offsetof(struct bpf_prog_attach_opts, replace_prog_fd) + sizeof(options.replace_prog_fd);
  options.flags = flags;
  options.replace_prog_fd = former;
  if (const int result = bpf_prog_attach_opts(fd_of(program), static_cast<int>(point.ifindex),
                                              type_of(point), &options))
    throw system_error("attach a TC program by tcx", -result);
}

}  // namespace

// Early kernels with tcx answer ENOENT for an interface that has no program.
bool kernel_has_tcx() {
  static const bool has_it = [] {
    std::vector<uint32_t> ids;
    const int code = query_tcx({kLoopbackIndex, Direction::ingress}, ids);
    return code == 0 || code == ENOENT;
  }();
  return has_it;
}

bool LinuxTrafficControl::has_tcx() { return kernel_has_tcx(); }

std::vector<uint32_t> LinuxTrafficControl::tcx_program_ids(TcPoint point) {
  std::vector<uint32_t> ids;
  query_tcx(point, ids);
  return ids;
}

void LinuxTrafficControl::replace_tcx(TcPoint point, const BpfProgram& former,
                                      const BpfProgram& program) {
  attach_tcx(point, program, BPF_F_REPLACE, fd_of(former));
}

void LinuxTrafficControl::attach_tcx_first(TcPoint point, const BpfProgram& program) {
  attach_tcx(point, program, kBefore, 0);
}

void LinuxTrafficControl::detach_tcx(TcPoint point, const BpfProgram& program) {
  bpf_prog_detach2(fd_of(program), static_cast<int>(point.ifindex), type_of(point));
}

}  // namespace vx::os

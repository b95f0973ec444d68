#include "offload/tcx.h"

#include <bpf/bpf.h>

namespace vx::offload {
namespace {

// From linux/bpf.h of Linux 6.6, which Debian 12 lacks.
constexpr int kTcxIngress = 46;
constexpr int kTcxEgress = 47;
constexpr uint32_t kBefore = 1U << 3;
constexpr uint32_t kMostTcxPrograms = 64;

// NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): only in the older header
bpf_attach_type attach_type(int type) { return static_cast<bpf_attach_type>(type); }

int query_tcx(int ifindex, int type, std::vector<uint32_t>& ids) {
  uint32_t flags = 0;
  uint32_t count = kMostTcxPrograms;
  ids.resize(count);
  const int result = bpf_prog_query(ifindex, attach_type(type), 0, &flags, ids.data(), &count);
  ids.resize(result == 0 ? count : 0);
  return -result;
}

}  // namespace

// Early kernels with tcx answer ENOENT for an interface that has no program.
bool kernel_has_tcx() {
  static const bool has_it = [] {
    constexpr int kLoopback = 1;
    std::vector<uint32_t> ids;
    const int code = query_tcx(kLoopback, kTcxIngress, ids);
    return code == 0 || code == ENOENT;
  }();
  return has_it;
}

Tcx::Tcx(uint32_t ifindex, net::Direction direction)
    : ifindex_(static_cast<int>(ifindex)),
      type_(direction == net::Direction::ingress ? kTcxIngress : kTcxEgress) {}

std::vector<uint32_t> Tcx::program_ids() const {
  std::vector<uint32_t> ids;
  query_tcx(ifindex_, type_, ids);
  return ids;
}

void Tcx::replace(int former, int program) const { attach(program, BPF_F_REPLACE, former); }

void Tcx::attach_first(int program) const { attach(program, kBefore, 0); }

void Tcx::attach(int program, uint32_t flags, int former) const {
  struct bpf_prog_attach_opts options{};
  options.sz =
      offsetof(struct bpf_prog_attach_opts, replace_prog_fd) + sizeof(options.replace_prog_fd);
  options.flags = flags;
  options.replace_prog_fd = former;
  if (const int result = bpf_prog_attach_opts(program, ifindex_, attach_type(type_), &options))
    throw system_error("attach a TC program by tcx", -result);
}

void Tcx::detach(int program) const { bpf_prog_detach2(program, ifindex_, attach_type(type_)); }

}  // namespace vx::offload

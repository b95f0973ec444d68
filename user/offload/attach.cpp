#include "offload/attach.h"

#include <linux/if_link.h>

#include "base/text.h"
#include "offload/object.h"

namespace vx::offload {
namespace {

constexpr uint32_t kFilterHandle = 0x76727270;  // "vrrp"
// A priority is shared only by filters of one kind and protocol, so the first may be taken.
constexpr uint32_t kLastPriority = 32;

// libbpf wants every byte up to `sz` that it does not know to be zero, and a copy of a struct need
// not keep its padding so. Hence `sz` ends with the last field in use.
bpf_tc_hook hook_at(uint32_t ifindex, net::Direction direction) {
  bpf_tc_hook hook{};
  hook.sz = offsetof(bpf_tc_hook, parent) + sizeof(hook.parent);
  hook.ifindex = static_cast<int>(ifindex);
  hook.attach_point = direction == net::Direction::ingress ? BPF_TC_INGRESS : BPF_TC_EGRESS;
  return hook;
}

bpf_tc_opts filter_at(uint32_t priority) {
  bpf_tc_opts options{};
  options.sz = offsetof(bpf_tc_opts, priority) + sizeof(options.priority);
  options.handle = kFilterHandle;
  options.priority = priority;
  return options;
}

void detach_filters_but(net::Netlink& netlink, uint32_t ifindex, net::Direction direction,
                        uint32_t kept_priority) {
  const bpf_tc_hook hook = hook_at(ifindex, direction);
  for (const net::Filter& filter : our_filters(netlink, ifindex, direction)) {
    const bpf_tc_opts options = filter_at(filter.priority);
    if (filter.priority != kept_priority) bpf_tc_detach(&hook, &options);
  }
}

bpf_xdp_attach_opts in_place_of(int program) {
  bpf_xdp_attach_opts options{};
  options.sz = offsetof(bpf_xdp_attach_opts, old_prog_fd) + sizeof(options.old_prog_fd);
  options.old_prog_fd = program;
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

void set_xdp(uint32_t ifindex, int program, const bpf_xdp_attach_opts* options) {
  take_libbpf_warnings();
  if (const int result =
          bpf_xdp_attach(static_cast<int>(ifindex), program, XDP_FLAGS_DRV_MODE, options))
    throw Error(xdp_refusal(-result));
}

}  // namespace

bpf_prog_info program_info(int program) {
  bpf_prog_info info{};
  uint32_t size = sizeof(info);
  bpf_obj_get_info_by_fd(program, &info, &size);
  return info;
}

std::string describe_program(uint32_t id) {
  const Fd program(bpf_prog_get_fd_by_id(id));
  const bpf_prog_info info = program_info(program.get());
  return fmt::format(
      "the BPF program {} ({})", id,
      program ? one_line(std::data(info.name)) : fmt::format("see `bpftool prog show id {}`", id));
}

bool is_ours(const net::Filter& filter) {
  return filter.handle == kFilterHandle && filter.program_id != 0;
}

std::vector<net::Filter> our_filters(net::Netlink& netlink, uint32_t ifindex,
                                     net::Direction direction) {
  std::vector<net::Filter> filters = net::list_filters(netlink, ifindex, direction);
  std::erase_if(filters, [](const net::Filter& filter) { return !is_ours(filter); });
  return filters;
}

std::optional<uint32_t> find_filter(net::Netlink& netlink, uint32_t ifindex,
                                    net::Direction direction, int program) {
  for (const net::Filter& filter : our_filters(netlink, ifindex, direction)) {
    if (filter.program_id == program_info(program).id) return filter.priority;
  }
  return std::nullopt;
}

uint32_t attach_filter(net::Netlink& netlink, uint32_t ifindex, net::Direction direction,
                       int program) {
  const bpf_tc_hook hook = hook_at(ifindex, direction);
  uint32_t priority = 0;
  int result = -EINVAL;
  while (result == -EINVAL && priority < kLastPriority) {
    bpf_tc_opts options = filter_at(++priority);
    options.prog_fd = program;
    options.flags = BPF_TC_F_REPLACE;
    result = bpf_tc_attach(&hook, &options);
  }
  if (result != 0) {
    throw system_error("attach a TC program", -result,
                       "the kernel needs CONFIG_NET_CLS_BPF (modprobe cls_bpf)");
  }
  detach_filters_but(netlink, ifindex, direction, priority);
  return priority;
}

void detach_filters(net::Netlink& netlink, uint32_t ifindex, net::Direction direction) {
  detach_filters_but(netlink, ifindex, direction, 0);
}

uint32_t xdp_program_id(uint32_t ifindex) {
  uint32_t id = 0;
  bpf_xdp_query_id(static_cast<int>(ifindex), XDP_FLAGS_DRV_MODE, &id);
  return id;
}

void attach_xdp(uint32_t ifindex, int program, int former) {
  const bpf_xdp_attach_opts options = in_place_of(former);
  set_xdp(ifindex, program, &options);
}

void force_xdp(uint32_t ifindex, int program) { set_xdp(ifindex, program, nullptr); }

void force_generic_xdp(uint32_t ifindex, int program) {
  if (const int result =
          bpf_xdp_attach(static_cast<int>(ifindex), program, XDP_FLAGS_SKB_MODE, nullptr))
    throw system_error("attach a generic XDP program", -result);
}

void detach_xdp(uint32_t ifindex, int program) {
  const bpf_xdp_attach_opts options = in_place_of(program);
  bpf_xdp_detach(static_cast<int>(ifindex), XDP_FLAGS_DRV_MODE, &options);
}

}  // namespace vx::offload

// cls_bpf filters.

#include <bpf/libbpf.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>

#include <algorithm>
#include <vector>

#include "os/bpf/handles.h"
#include "os/tc/linux_traffic_control.h"

namespace vx::os {
namespace {

// libbpf requires all bytes up to `sz` that it does not know about to be zero, and copying a struct
// need not preserve zeroed padding. So `sz` ends with the last field in use.
bpf_tc_hook hook_at(TcPoint point) {
  bpf_tc_hook hook{};
  hook.sz = offsetof(bpf_tc_hook, parent) + sizeof(hook.parent);
  hook.ifindex = static_cast<int>(point.ifindex);
  hook.attach_point = point.direction == Direction::ingress ? BPF_TC_INGRESS : BPF_TC_EGRESS;
  return hook;
}

bpf_tc_opts filter_at(uint32_t priority, uint32_t handle) {
  bpf_tc_opts options{};
  options.sz = offsetof(bpf_tc_opts, priority) + sizeof(options.priority);
  options.handle = handle;
  options.priority = priority;
  return options;
}

}  // namespace

std::vector<TcFilter> LinuxTrafficControl::list_filters(TcPoint point) {
  const uint32_t minor = point.direction == Direction::ingress ? TC_H_MIN_INGRESS : TC_H_MIN_EGRESS;
  const tcmsg header{.tcm_ifindex = static_cast<int>(point.ifindex),
                     .tcm_parent = TC_H_MAKE(TC_H_CLSACT, minor)};
  std::vector<TcFilter> filters;
  socket_.request(make_request(RTM_GETTFILTER, NLM_F_DUMP, header), [&](const nlmsghdr& message) {
    const Reply<tcmsg> reply(message);
    // This message only introduces a priority, and is not a filter.
    if (reply->tcm_handle == 0) return;
    TcFilter& filter =
        filters.emplace_back(TcFilter{TC_H_MAJ(reply->tcm_info) >> 16, reply->tcm_handle,
                                      reply.u32(TCA_CHAIN).value_or(0), reply.text(TCA_KIND)});
    const nlattr* options = filter.kind == "bpf" ? reply.find(TCA_OPTIONS) : nullptr;
    if (const nlattr* id = find_nested(options, TCA_BPF_ID)) filter.program_id = nla_get_u32(id);
    if (const nlattr* name = find_nested(options, TCA_BPF_NAME)) filter.name = nla_get_string(name);
  });
  std::ranges::stable_sort(filters, {}, &TcFilter::chain);
  return filters;
}

int LinuxTrafficControl::attach_filter(TcPoint point, uint32_t priority, uint32_t handle,
                                       const BpfProgram& program) {
  const bpf_tc_hook hook = hook_at(point);
  bpf_tc_opts options = filter_at(priority, handle);
  options.prog_fd = fd_of(program);
  options.flags = BPF_TC_F_REPLACE;
  return -bpf_tc_attach(&hook, &options);
}

void LinuxTrafficControl::detach_filter(TcPoint point, uint32_t priority, uint32_t handle) {
  const bpf_tc_hook hook = hook_at(point);
  const bpf_tc_opts options = filter_at(priority, handle);
  bpf_tc_detach(&hook, &options);
}

}  // namespace vx::os

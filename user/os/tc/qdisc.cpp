// Qdiscs.

#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <netlink/route/qdisc.h>
#include <netlink/route/qdisc/tbf.h>

#include <string>
#include <string_view>

#include "os/tc/linux_traffic_control.h"
#include "sys/error.h"

namespace vx::os {
namespace {

Message ingress_qdisc_request(int type, int flags, uint32_t ifindex) {
  const tcmsg header{.tcm_ifindex = static_cast<int>(ifindex),
                     .tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
                     .tcm_parent = TC_H_CLSACT};
  return make_request(type, flags, header);
}

bool has_root_qdisc(NetlinkSocket& netlink, uint32_t ifindex, std::string_view kind) {
  bool found = false;
  netlink.request(
      make_request(RTM_GETLINK, 0, ifinfomsg{.ifi_index = static_cast<int>(ifindex)}),
      [&](const nlmsghdr& message) { found = Reply<ifinfomsg>(message).text(IFLA_QDISC) == kind; });
  return found;
}

}  // namespace

bool LinuxTrafficControl::ensure_ingress_qdisc(uint32_t ifindex, const std::string& kind) {
  const Message request = ingress_qdisc_request(RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL, ifindex);
  check_libnl(nla_put_string(request.get(), TCA_KIND, kind.c_str()));
  const int result = socket_.request(request);
  if (result != 0 && result != EEXIST) {
    throw system_error(fmt::format("add a {} qdisc", kind), result,
                       "the kernel needs CONFIG_NET_SCH_INGRESS (modprobe sch_ingress)");
  }
  return result == 0;
}

void LinuxTrafficControl::remove_ingress_qdisc(uint32_t ifindex) {
  socket_.request(ingress_qdisc_request(RTM_DELQDISC, 0, ifindex));
}

bool LinuxTrafficControl::ensure_shaper(uint32_t ifindex, const TokenBucket& shape, bool resets) {
  const bool is_missing = !has_root_qdisc(socket_, ifindex, "tbf");
  if (!is_missing && !resets) return false;
  const auto qdisc = own<rtnl_qdisc_put>(rtnl_qdisc_alloc());
  auto* common = reinterpret_cast<rtnl_tc*>(qdisc.get());
  rtnl_tc_set_ifindex(common, static_cast<int>(ifindex));
  rtnl_tc_set_parent(common, TC_H_ROOT);
  check_libnl(rtnl_tc_set_kind(common, "tbf"));
  rtnl_qdisc_tbf_set_rate(qdisc.get(), shape.bytes_per_second, shape.burst, 0);
  rtnl_qdisc_tbf_set_limit(qdisc.get(), shape.queue);
  const Message request =
      build(rtnl_qdisc_build_add_request, qdisc.get(), NLM_F_CREATE | NLM_F_REPLACE);
  // tbf's own overhead cannot be negative, but that of a size table can.
  const tc_sizespec sizes{.overhead = shape.overhead};
  nlattr* table = nla_nest_start(request.get(), TCA_STAB);
  check_libnl(nla_put(request.get(), TCA_STAB_BASE, sizeof(sizes), &sizes));
  nla_nest_end(request.get(), table);
  const int result = socket_.request(request);
  if (result != 0) {
    throw system_error("add a tbf qdisc", result,
                       "the kernel needs CONFIG_NET_SCH_TBF (modprobe sch_tbf)");
  }
  return is_missing;
}

}  // namespace vx::os

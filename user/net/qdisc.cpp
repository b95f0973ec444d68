#include "net/qdisc.h"

#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <netlink/route/qdisc.h>
#include <netlink/route/qdisc/tbf.h>

#include <algorithm>
#include <sstream>

#include "os/log.h"

namespace vx::net {
namespace {

Message ingress_qdisc_request(int type, int flags, uint32_t ifindex) {
  const tcmsg header{.tcm_ifindex = static_cast<int>(ifindex),
                     .tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
                     .tcm_parent = TC_H_CLSACT};
  return make_request(type, flags, header);
}

void remove_unused_qdisc(Netlink& netlink, uint32_t ifindex) {
  if (list_filters(netlink, ifindex, Direction::ingress).empty() &&
      list_filters(netlink, ifindex, Direction::egress).empty()) {
    netlink.request(ingress_qdisc_request(RTM_DELQDISC, 0, ifindex));
  }
}

bool has_root_qdisc(Netlink& netlink, uint32_t ifindex, std::string_view kind) {
  bool found = false;
  netlink.request(
      make_request(RTM_GETLINK, 0, ifinfomsg{.ifi_index = static_cast<int>(ifindex)}),
      [&](const nlmsghdr& message) { found = Reply<ifinfomsg>(message).text(IFLA_QDISC) == kind; });
  return found;
}

}  // namespace

std::vector<Filter> list_filters(Netlink& netlink, uint32_t ifindex, Direction direction) {
  const uint32_t minor = direction == Direction::ingress ? TC_H_MIN_INGRESS : TC_H_MIN_EGRESS;
  const tcmsg header{.tcm_ifindex = static_cast<int>(ifindex),
                     .tcm_parent = TC_H_MAKE(TC_H_CLSACT, minor)};
  std::vector<Filter> filters;
  netlink.request(make_request(RTM_GETTFILTER, NLM_F_DUMP, header), [&](const nlmsghdr& message) {
    const Reply<tcmsg> reply(message);
    if (reply->tcm_handle == 0) return;  // The heading of a priority, and no filter.
    Filter& filter =
        filters.emplace_back(Filter{TC_H_MAJ(reply->tcm_info) >> 16, reply->tcm_handle,
                                    reply.u32(TCA_CHAIN).value_or(0), reply.text(TCA_KIND)});
    const nlattr* options = filter.kind == "bpf" ? reply.find(TCA_OPTIONS) : nullptr;
    if (const nlattr* id = find_nested(options, TCA_BPF_ID)) filter.program_id = nla_get_u32(id);
    if (const nlattr* name = find_nested(options, TCA_BPF_NAME)) filter.name = nla_get_string(name);
  });
  std::ranges::stable_sort(filters, {}, &Filter::chain);
  return filters;
}

bool ensure_ingress_qdisc(Netlink& netlink, uint32_t ifindex, const std::string& kind) {
  const Message request = ingress_qdisc_request(RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL, ifindex);
  check_libnl(nla_put_string(request.get(), TCA_KIND, kind.c_str()));
  const int result = netlink.request(request);
  if (result != 0 && result != EEXIST) {
    throw system_error(fmt::format("add a {} qdisc", kind), result,
                       "the kernel needs CONFIG_NET_SCH_INGRESS (modprobe sch_ingress)");
  }
  return result == 0;
}

IngressQdisc::IngressQdisc(Netlink& netlink, Ledger& ledger, uint32_t ifindex)
    : netlink_(netlink), ledger_(ledger), ifindex_(ifindex), ours_(ledger.inherit(change())) {}

IngressQdisc::~IngressQdisc() {
  if (!ours_) return;
  try {
    remove_unused_qdisc(netlink_, ifindex_);
    ledger_.remove(change());
  } catch (const std::exception& error) {
    log_warning("clsact", error.what());
  }
}

bool IngressQdisc::ensure(const Link& link) {
  if (!link.ingress_qdisc.empty()) kind_ = link.ingress_qdisc;
  if (ensure_ingress_qdisc(netlink_, ifindex_, kind_)) {
    ours_ = true;
    ledger_.add(change());
  }
  return kind_ == "clsact";
}

void IngressQdisc::undo(Netlink& netlink, Ledger& ledger, const std::string& change) {
  std::istringstream words(change);
  std::string kind;
  uint32_t ifindex = 0;
  if (words >> kind >> ifindex && kind == "clsact")
    const IngressQdisc undone(netlink, ledger, ifindex);
}

bool ensure_shaper(Netlink& netlink, uint32_t ifindex, int bytes_per_second, int burst, int queue) {
  if (has_root_qdisc(netlink, ifindex, "tbf")) return false;
  const auto qdisc = own<rtnl_qdisc_put>(rtnl_qdisc_alloc());
  auto* common = reinterpret_cast<rtnl_tc*>(qdisc.get());
  rtnl_tc_set_ifindex(common, static_cast<int>(ifindex));
  rtnl_tc_set_parent(common, TC_H_ROOT);
  check_libnl(rtnl_tc_set_kind(common, "tbf"));
  rtnl_qdisc_tbf_set_rate(qdisc.get(), bytes_per_second, burst, 0);
  rtnl_qdisc_tbf_set_limit(qdisc.get(), queue);
  const int result = netlink.request(
      build(rtnl_qdisc_build_add_request, qdisc.get(), NLM_F_CREATE | NLM_F_REPLACE));
  if (result != 0) {
    throw system_error("add a tbf qdisc", result,
                       "the kernel needs CONFIG_NET_SCH_TBF (modprobe sch_tbf)");
  }
  return true;
}

}  // namespace vx::net

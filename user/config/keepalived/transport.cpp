#include "config/keepalived/transport.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/wording.h"
#include "proto/vrrp/advert.h"

namespace vx::keepalived {
namespace {

void report_link_name(const Statement& statement, const std::string& interface, Remarks& remarks) {
  remarks.dropped(statement.origin,
                  fmt::format("the interface of {}: none is made, so firewall rules and scripts "
                              "must name {}",
                              statement.keyword(), interface));
}

}  // namespace

VirtualLink read_virtual_link(const Statement& statement) {
  const bool is_ipvlan = statement.keyword() == "use_ipvlan";
  VirtualLink link;
  for (size_t next = 1; next < statement.words.size();) {
    const std::string word = statement.argument(next++);
    if (word == "name") {
      link.name = statement.argument(next++);
    } else if (word == "group") {
      next++;
    } else if (word.find(':') != std::string::npos || (is_ipvlan && Prefix::parse(word))) {
      link.address = word;
    } else if (is_ipvlan ? !is_among(word, {"bridge", "private", "vepa"})
                         : word != "netlink_notify_msg") {
      link.name = word;
    }
  }
  return link;
}

Transport::Transport(Block& instance, Remarks& remarks)
    : block_(instance), remarks_(remarks), group_(instance.address("mcast_dst_ip")) {
  for (const Statement& entry : block_.entries("unicast_peer")) read_peer_line(entry);
  // Either keyword sets the source, with peers or without, and the later one counts.
  for (const char* keyword : {"mcast_src_ip", "unicast_src_ip"}) {
    const auto source = block_.address(keyword);
    if (source && (!source_ || block_.origin(keyword).order > source_->origin.order))
      source_ = {*source, block_.origin(keyword)};
  }
}

void Transport::read_peer_line(const Statement& entry) {
  int64_t least_ttl = 0;
  for (size_t next = 0; next < entry.words.size();) {
    const std::string word = entry.argument(next++);
    if (word == "min_ttl") {
      least_ttl = to_integer(entry.argument(next++)).value_or(0);
    } else if (word == "max_ttl") {
      if (to_integer(entry.argument(next++)).value_or(UINT8_MAX) < UINT8_MAX)
        max_ttl_ = entry.origin;
    } else if (const auto peer = Address::parse(word.substr(0, word.find('/')))) {
      if (std::ranges::count(peers_, *peer, &Given<Address>::value) == 0)
        peers_.push_back({*peer, entry.origin});
    } else {
      remarks_.error(entry.origin, fmt::format("{} is not a host's address", config::quote(word)));
    }
  }
  least_ttl_ = std::clamp<int64_t>(least_ttl, 1, least_ttl_);
}

Family Transport::family() const {
  if (source_) return source_->value.family();
  if (!peers_.empty()) return peers_.front().value.family();
  return group_ ? group_->family() : Family::ipv4;
}

void Transport::write(const Context& context, const Globals& globals, Output& output) {
  if (source_) output.key("source", toml_text(to_string(source_->value)), source_->origin);
  // With peers, a router is always in fault while its source is missing.
  if (block_.flag("track_src_ip").value_or(false) && source_ && !is_unicast()) {
    remarks_.error(block_.origin("track_src_ip"),
                   "track_src_ip: multicast adverts go on while the host lacks their source; watch "
                   "the address with a vrrp_script, then remove this line");
  }
  if (is_unicast()) {
    write_unicast(context, output);
  } else {
    write_multicast(context, globals, output);
  }
  write_virtual_mac(context, output);
  report_ipvlan(context);
  if (const Statement* vrf = block_.take("vrf"))
    remarks_.unneeded(vrf->origin, "vrf: a router is in the VRF of its interface");
}

void Transport::write_unicast(const Context& context, Output& output) {
  std::vector<Item> items;
  items.reserve(peers_.size());
  for (const auto& [peer, origin] : peers_) items.push_back({toml_text(to_string(peer)), origin});
  output.list("peers", items);
  const Origin& list = block_.origin("unicast_peer");
  // The file does not say whether a router lies between the hosts, so accept what keepalived did.
  if (least_ttl_ == 1) {
    output.line(
        "max_hops = 254  # keepalived checks no TTL. Remove this if the peers share a link.", list);
  } else if (least_ttl_ != UINT8_MAX) {
    output.key("max_hops", std::to_string(UINT8_MAX - least_ttl_), list);
  }

  const bool is_ipv6 = context.family == Family::ipv6;
  if (is_ipv6 && !source_ && !peers_.front().value.is_link_local()) {
    remarks_.error(list,
                   "with no unicast_src_ip keepalived sends from its link-local address, which is "
                   "not among the peers, so both hosts would be Active; add unicast_src_ip on "
                   "every host first");
  }
  const auto ttl = block_.integer("unicast_ttl", 0, UINT8_MAX);
  if (ttl && ttl != UINT8_MAX)
    remarks_.dropped(block_.origin("unicast_ttl"), "unicast_ttl: adverts are sent with TTL 255");
  // keepalived leaves the hop limit of IPv6 adverts at the host's default.
  if (max_ttl_ && (ttl ? ttl != UINT8_MAX : is_ipv6)) {
    remarks_.error(*max_ttl_,
                   "max_ttl: adverts are sent with TTL 255, so a keepalived with this limit would "
                   "discard them and both hosts would be Active; remove it on every host first");
  } else if (max_ttl_) {
    remarks_.dropped(*max_ttl_, "max_ttl: only the least TTL is checked");
  }
  const Statement* old_checksum = block_.take("old_unicast_checksum");
  if (old_checksum && old_checksum->argument() != "never" && context.is_v3 && !is_ipv6) {
    remarks_.error(old_checksum->origin,
                   "old_unicast_checksum: adverts with that checksum are discarded here, so both "
                   "hosts would be Active; remove it on every host first");
  }
  block_.flag("unicast_fault_no_peer");
  if (group_) block_.ignore("mcast_dst_ip", "with unicast peers");
}

void Transport::write_multicast(const Context& context, const Globals& globals, Output& output) {
  std::optional<Given<Address>> group;
  if (globals.multicast_groups.contains(context.family))
    group = globals.multicast_groups.at(context.family);
  if (group_) group = {*group_, block_.origin("mcast_dst_ip")};
  if (group && group->value != vrrp::multicast_group(context.family))
    output.key("multicast_group", toml_text(to_string(group->value)), group->origin);

  for (const char* keyword : {"unicast_ttl", "old_unicast_checksum"}) {
    if (block_.take(keyword)) block_.ignore(keyword, "without unicast peers");
  }
  const bool asks_for_unicast = block_.has("unicast_peer") || block_.has("unicast_src_ip");
  lacks_peers_ = block_.flag("unicast_fault_no_peer").value_or(false) && asks_for_unicast;
}

void Transport::write_virtual_mac(const Context& context, Output& output) {
  const Statement* vmac = block_.take("use_vmac");
  const bool sends_from_base = block_.flag("vmac_xmit_base").value_or(false);
  if (!vmac) {
    output.key("virtual_mac", "false", block_.origin("use_vmac"));
    if (sends_from_base) block_.ignore("vmac_xmit_base", "without use_vmac");
    return;
  }
  output.key("virtual_mac", is_unicast() ? R"("always")" : "true", vmac->origin);
  if (sends_from_base && context.is_strict) {
    block_.ignore("vmac_xmit_base", "in strict mode");
    // Unicast adverts always come from the interface's MAC.
  } else if (sends_from_base && !is_unicast()) {
    output.key("advert_mac", toml_text("interface"), block_.origin("vmac_xmit_base"));
  }
  const VirtualLink link = read_virtual_link(*vmac);
  if (!link.name.empty()) report_link_name(*vmac, context.interface, remarks_);
  if (!link.address.empty() && !context.is_strict) {
    remarks_.error(vmac->origin,
                   fmt::format("the MAC {}: only VRRP's own virtual MAC can be used, and whatever "
                               "expects this one would lose the address; remove it once nothing "
                               "does",
                               link.address));
  }
}

void Transport::report_ipvlan(const Context& context) {
  const Statement* ipvlan = block_.take("use_ipvlan");
  if (!ipvlan) return;
  report_link_name(*ipvlan, context.interface, remarks_);
  const VirtualLink link = read_virtual_link(*ipvlan);
  if (link.address.empty()) return;
  remarks_.error(ipvlan->origin,
                 fmt::format("use_ipvlan: its address {0} would be gone, and adverts come from it; "
                             "put it on {1}, and write mcast_src_ip or unicast_src_ip {0} instead",
                             link.address, context.interface));
}

}  // namespace vx::keepalived

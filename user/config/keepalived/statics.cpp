#include "config/keepalived/statics.h"

#include "config/keepalived/addresses.h"

namespace vx::keepalived {

StaticBlocks::StaticBlocks(Block& top, const Globals& globals, RoutingContext& context,
                           Remarks& remarks)
    : routing_(read_routing(top, "static", context, remarks)) {
  for (Vip& address : read_address_list(top, "static_ipaddress", context.tracking, remarks)) {
    if (address.interface.empty()) address.interface = globals.default_interface.value_or("eth0");
    address.is_tracked = true;
    addresses_.push_back(items_of({address}, "").front());
    add_peer_routes({address}, "", routing_.routes);
    if (!address.track_group.empty())
      routing_.links_by_track_group[address.track_group].emplace(address.interface, address.origin);
  }
  for (const Statement* group : top.all("track_group")) {
    Block block(*group, remarks);
    for (const Statement& entry : block.entries("group")) {
      for (const Word& member : entry.words) groups_.emplace(member.text, group->argument());
    }
    block.report_rest();
  }
}

void StaticBlocks::write(Output& output) const {
  output.list("static_addresses", addresses_);
  output.list("static_routes", routing_.routes);
  output.list("static_rules", routing_.rules);
}

std::map<std::string, Origin> StaticBlocks::links_tracked_by(const std::string& instance) const {
  std::map<std::string, Origin> links;
  for (auto [entry, end] = groups_.equal_range(instance); entry != end; ++entry) {
    const auto found = routing_.links_by_track_group.find(entry->second);
    if (found != routing_.links_by_track_group.end())
      links.insert(found->second.begin(), found->second.end());
  }
  return links;
}

}  // namespace vx::keepalived

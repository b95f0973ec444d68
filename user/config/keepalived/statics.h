// static_ipaddress, static_routes and static_rules, and the track_group blocks that they name.
#pragma once

#include "config/keepalived/globals.h"
#include "config/keepalived/routing.h"

namespace vx::keepalived {

class StaticBlocks {
 public:
  StaticBlocks(Block& top, const Globals& globals, RoutingContext& context, Remarks& remarks);

  /// This must come before any table.
  void write(Output& output) const;
  /// A static entry that someone removes is put back. That fails only while its interface is down,
  /// so an instance that tracks the entry tracks that interface.
  std::map<std::string, Origin> links_tracked_by(const std::string& instance) const;

 private:
  std::vector<Item> addresses_;
  Routing routing_;
  std::multimap<std::string, std::string> groups_;  // By instance.
};

}  // namespace vx::keepalived

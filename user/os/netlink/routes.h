// sys/net/routing_table.h over rtnetlink.
#pragma once

#include <memory>
#include <set>

#include "os/netlink/netlink_socket.h"
#include "sys/net/routing_table.h"

namespace vx::os {

class LinuxRoutingTable final : public RoutingTable {
 public:
  int add(const Routing& entry, const IndexOf& index_of) override;
  int remove(const Routing& entry, const IndexOf& index_of) override;
  size_t remove_all_but(const std::set<Routing>& kept) override;
  std::unique_ptr<Subscription> subscribe_to_removals() override;

 private:
  NetlinkSocket socket_;
};

}  // namespace vx::os

// Implements sys/net/netlink.h with rtnetlink. The implementation is spread over the files in this
// folder.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "os/netlink/ethtool.h"
#include "os/netlink/netlink_socket.h"

namespace vx::os {

class LinuxNetlink final : public Netlink {
 public:
  std::unique_ptr<Subscription> subscribe() override;
  int list_all(const NetlinkHandler& handle) override;
  std::optional<Link> query_link(const std::string& name) override;
  LinkDriver query_driver(const Link& link) override;
  bool forwards_ipv6(const std::string& interface) override;
  int add_address(const Link& link, const Prefix& prefix, std::chrono::seconds lifetime,
                  const AddressOptions& options) override;
  int remove_address(const Link& link, const LinkAddress& address) override;
  std::optional<NextHopMac> find_next_hop(const Link& link, const Address& peer,
                                          bool may_be_on_link) override;
  std::optional<RouteTo> find_route(const Address& address, uint32_t vrf) override;
  std::vector<Neighbor> list_neighbors(uint32_t ifindex) override;
  std::optional<uint32_t> find_bridge_port(const BridgeEntry& entry) override;
  int set_mac_filter(uint32_t ifindex, const std::optional<Mac>& mac, bool on) override;
  int add_bridge_entry(const BridgeEntry& entry) override;
  void remove_bridge_entry(const BridgeEntry& entry) override;
  void add_veth_pair(const std::string& name, const std::string& peer, uint32_t mtu) override;
  void bring_up(const Link& link, const std::string& alias) override;
  void turn_gro_on(const std::string& interface) override;
  int delete_link(uint32_t ifindex) override;

 private:
  NetlinkSocket socket_;
};

}  // namespace vx::os

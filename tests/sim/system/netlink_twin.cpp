// Links, addresses, neighbours and routes.

#include <linux/pkt_sched.h>

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "sim/system/twins.h"
#include "sys/error.h"

namespace vx::sim {
namespace {

constexpr Duration kRequest = 20us;

class SubscriptionTwin final : public Subscription {
 public:
  SubscriptionTwin(SimProcess& process, std::vector<NetlinkHandler*>& subscribers)
      : process_(process),
        descriptor_(process, [this] { return !events_.empty() || has_overflowed_; }),
        registration_(subscribers, [this](const NetlinkEvent& event) {
          if (process_.kernel.world.chance(process_.faults.lost_notifications_percent)) {
            has_overflowed_ = true;
          } else {
            events_.push_back(event);
          }
          process_.wake();
        }) {}

  int fd() const override { return descriptor_.number(); }
  bool drain(const NetlinkHandler& handle) override {
    process_.call();
    while (!events_.empty()) {
      for (const NetlinkEvent& event : std::exchange(events_, {})) handle(event);
    }
    return !std::exchange(has_overflowed_, false);
  }

 private:
  SimProcess& process_;
  std::vector<NetlinkEvent> events_;
  bool has_overflowed_ = false;
  SimProcess::Descriptor descriptor_;
  Registration<void(const NetlinkEvent&)> registration_;
};

class NetlinkTwin final : public Netlink {
 public:
  explicit NetlinkTwin(SimProcess& process) : process_(process), kernel_(process.kernel) {}

  std::unique_ptr<Subscription> subscribe() override {
    return std::make_unique<SubscriptionTwin>(process_, kernel_.sockets.link_subscribers);
  }

  int list_all(const NetlinkHandler& handle) override {
    if (process_.call_fails("list the links")) return EINTR;
    for (const auto& [index, entry] : std::map(kernel_.links)) {
      const Link& link = entry.link;
      handle(LinkEvent{link});
      for (const LinkAddress& address : link.addresses) handle(AddressEvent{index, address});
      if (!link.qdiscs.ingress.empty())
        handle(QdiscEvent{index, TC_H_INGRESS, 0, link.qdiscs.ingress});
    }
    return 0;
  }

  std::optional<Link> query_link(const std::string& name) override {
    process_.call(kRequest);
    const SimLink* found = kernel_.find(name);
    return found ? std::optional(found->link) : std::nullopt;
  }

  LinkDriver query_driver(const Link& /*link*/) override { return {"simulated"}; }
  bool forwards_ipv6(const std::string& /*interface*/) override { return true; }

  int add_address(const Link& link, const Prefix& prefix, std::chrono::seconds lifetime,
                  const AddressOptions& options) override {
    const uint32_t ifindex = link.index;
    if (process_.call_fails("add an address")) return ENOMEM;
    SimLink* on = find(ifindex);
    if (!on) return ENODEV;
    kernel_.add_address(*on, {.prefix = prefix, .usable = true, .ours = !options.is_static},
                        process_.now() + (options.is_static ? Duration(24h) : lifetime));
    return 0;
  }

  int remove_address(const Link& link, const LinkAddress& address) override {
    if (process_.call_fails("remove an address")) {
      kernel_.refused_a_removal_at = process_.now();
      return ENOMEM;
    }
    if (SimLink* from = find(link.index)) kernel_.remove_address(*from, address.prefix.address);
    return 0;
  }

  // As on Linux, the first request only starts the resolution.
  std::optional<NextHopMac> find_next_hop(const Link& link, const Address& peer,
                                          bool /*may_be_on_link*/) override {
    const SimLink* on = find(link.index);
    if (!on || !on->lan || kernel_.neighbors.insert(peer).second) return std::nullopt;
    return NextHopMac{own_mac(*on->lan, peer.bytes().back() - 1U)};
  }

  std::optional<RouteTo> find_route(const Address& address, uint32_t /*vrf*/) override {
    process_.call(kRequest);
    const SimLink* on = kernel_.find(lan_interface(lan_of(address)));
    return on && on->link.running ? std::optional(RouteTo{on->link.index}) : std::nullopt;
  }

  std::vector<Neighbor> list_neighbors(uint32_t ifindex) override {
    const SimLink* on = find(ifindex);
    std::vector<Neighbor> found;
    for (const Address& address : kernel_.neighbors) {
      const size_t host = address.bytes().back() - 1U;
      if (on && on->lan && address == own_address(*on->lan, host, address.family()))
        found.push_back({address, own_mac(*on->lan, host)});
    }
    return found;
  }

  int set_mac_filter(uint32_t ifindex, const std::optional<Mac>& mac, bool on) override {
    SimLink* link = find(ifindex);
    if (!link) return ENODEV;
    kernel_.has_changed = true;
    if (on) return link->mac_filter.insert(mac).second ? 0 : EEXIST;
    return link->mac_filter.erase(mac) != 0 ? 0 : ENOENT;
  }

  // No simulated link is a bridge.
  std::optional<uint32_t> find_bridge_port(const BridgeEntry& /*entry*/) override {
    return std::nullopt;
  }
  int add_bridge_entry(const BridgeEntry& /*entry*/) override { return EOPNOTSUPP; }
  void remove_bridge_entry(const BridgeEntry& /*entry*/) override { process_.call(); }

  void add_veth_pair(const std::string& name, const std::string& peer, uint32_t mtu) override {
    if (process_.call_fails("add a veth pair")) throw system_error("add a veth pair", ENOMEM);
    if (kernel_.find(name) || kernel_.find(peer)) throw system_error("add a veth pair", EEXIST);
    SimLink& one = kernel_.add_link(name, mtu);
    SimLink& other = kernel_.add_link(peer, mtu);
    one.peer = other.link.index;
    other.peer = one.link.index;
    for (const SimLink* end : {&one, &other}) kernel_.notify(LinkEvent{end->link});
  }

  void bring_up(const Link& link, const std::string& alias) override {
    SimLink* found = find(link.index);
    if (!found) throw system_error("raise " + link.name, ENODEV);
    found->link.up = found->link.running = true;
    if (!alias.empty()) found->link.alias = alias;
    kernel_.notify(LinkEvent{found->link});
  }

  void turn_gro_on(const std::string& /*interface*/) override { process_.call(); }

  int delete_link(uint32_t ifindex) override {
    if (!find(ifindex)) return ENODEV;
    kernel_.remove_link(ifindex);
    return 0;
  }

 private:
  SimLink* find(uint32_t ifindex) {
    process_.call(kRequest);
    return kernel_.find(ifindex);
  }

  SimProcess& process_;
  HostKernel& kernel_;
};

class RoutingTwin final : public RoutingTable {
 public:
  explicit RoutingTwin(SimProcess& process) : process_(process), kernel_(process.kernel) {}

  int add(const Routing& entry, const IndexOf& index_of) override {
    if (process_.call_fails("add a route")) return ENOMEM;
    const Route* route = std::get_if<Route>(&entry);
    if (route && !route->interface.empty() && !kernel_.find(index_of(route->interface)))
      return ENODEV;
    return kernel_.routing.insert(entry).second ? 0 : EEXIST;
  }

  int remove(const Routing& entry, const IndexOf& /*index_of*/) override {
    if (process_.call_fails("remove a route")) return ENOMEM;
    if (kernel_.routing.erase(entry) != 0) kernel_.notify_route_removal();
    return 0;
  }

  size_t remove_all_but(const std::set<Routing>& kept) override {
    process_.call(kRequest);
    return std::erase_if(kernel_.routing,
                         [&](const Routing& entry) { return !kept.contains(entry); });
  }

  std::unique_ptr<Subscription> subscribe_to_removals() override {
    if (process_.call_fails("open a socket")) throw system_error("open a socket", EMFILE);
    return std::make_unique<SubscriptionTwin>(process_, kernel_.sockets.route_subscribers);
  }

 private:
  SimProcess& process_;
  HostKernel& kernel_;
};

}  // namespace

std::unique_ptr<Netlink> make_netlink_twin(SimProcess& process) {
  return std::make_unique<NetlinkTwin>(process);
}

std::unique_ptr<RoutingTable> make_routing_twin(SimProcess& process) {
  return std::make_unique<RoutingTwin>(process);
}

}  // namespace vx::sim

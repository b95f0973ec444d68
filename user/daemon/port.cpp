#include "daemon/port.h"

#include "daemon/interfaces.h"

namespace vx::daemon {

Port::Channel::Channel(Port& port, Family family)
    : socket(port.ifindex_, family),
      watch(port.services_.loop, socket.input().fd(), [&receiver = port.receiver_, family, this] {
        if (!socket.input().drain(std::bind_front(&Receiver::receive, &receiver, family)))
          receiver.overflowed(family);
      }) {
  socket.input().filter_with(port.services_.object.sieve());
  socket.set_priority(port.egress_.priority());
}

// The filter outlasts the process, and the socket's membership works with every driver. The filter
// comes first because the kernel refuses it for a MAC that is listed already.
Port::Listening::Listening(Port& port, const Mac& mac)
    : frames_(port.frames_), reception_(port.traits_.reception) {
  if (reception_ == net::MacReception::filter_entry) mac_ = mac;
  if (!mac_) filter_ = port.promiscuity_.lock();
  if (!filter_) {
    filter_ = std::make_shared<net::MacFilter>(port.services_.netlink, port.services_.ledger,
                                               port.ifindex_, mac_);
  }
  if (!mac_) port.promiscuity_ = filter_;
  frames_.listen_to(mac_);
}

Port::Port(const Services& services, const net::Link& link, Receiver& receiver)
    : services_(services),
      ifindex_(link.index),
      is_tunnel_(link.tunnel),
      egress_(services, link.index),
      receiver_(receiver),
      hooks_(services.netlink, services.ledger, services.object, link,
             services.interfaces.options().attach),
      frames_(link.index) {}

void Port::update(const net::Link& link) {
  traits_ = services_.inventory.traits(link);
  other_xdp_program_ = hooks_.uses_xdp() ? 0 : link.any_xdp_program_id;
  if (services_.interfaces.options().promiscuous)
    traits_.reception = net::MacReception::promiscuous;
  if (!egress_.update(link, traits_, hooks_.has_egress())) return;
  frames_.set_priority(egress_.priority());
  for (const auto& [family, channel] : channels_) channel.socket.set_priority(egress_.priority());
}

// Only our program makes a frame for the virtual MAC the host's own.
std::optional<std::string> Port::no_virtual_mac() const {
  if (const auto& filter = hooks_.in_front()) return *filter + ", and may take its frames";
  return traits_.no_virtual_mac;
}

std::vector<std::string> Port::warnings() const {
  std::vector<std::string> warnings = hooks_.warnings();
  if (const auto& warning = egress_.warning()) warnings.push_back(*warning);
  return warnings;
}

AdvertSender Port::adverts(Family family) {
  return {frames_, channels_.try_emplace(family, *this, family).first->second.socket, is_tunnel_,
          services_.interfaces.options().tos};
}

std::shared_ptr<BfdEndpoint> Port::endpoint(const Prefix& source, const Mac& mac) {
  auto& endpoint = endpoints_[source.address];
  if (!endpoint)
    endpoint = std::make_shared<BfdEndpoint>(
        services_, offload::Endpoint{ifindex_, mac, source, max_hops_}, unicast_peers_);
  endpoint->set_mac(mac);
  return endpoint;
}

bool Port::prune_endpoints() {
  std::erase_if(endpoints_, [](const auto& entry) {
    return entry.second.use_count() == 1 && !entry.second->pools().is_relied_on();
  });
  return endpoints_.empty();
}

void Port::set_max_hops(uint8_t max_hops) {
  max_hops_ = max_hops;
  for (const auto& [source, endpoint] : endpoints_) endpoint->set_max_hops(max_hops);
}

}  // namespace vx::daemon

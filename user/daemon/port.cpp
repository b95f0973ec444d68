#include "daemon/port.h"

namespace vx::daemon {

Port::Channel::Channel(Port& port, Family family)
    : socket(port.ifindex_, family),
      watch(port.services_.loop, socket.input().fd(), [&receiver = port.receiver_, family, this] {
        if (!socket.input().drain(std::bind_front(&Receiver::receive, &receiver, family)))
          receiver.overflowed(family);
      }) {
  socket.input().filter_with(port.services_.object.sieve());
}

// The filter outlasts the process, and the socket's membership works with every driver. The filter
// comes first because the kernel refuses it for a MAC that is listed already.
Port::Listening::Listening(Port& port, const Mac& mac)
    : frames_(port.frames_), mac_(mac), filter_(port.promiscuity_.lock()) {
  if (!filter_) {
    filter_ = std::make_shared<net::MacFilter>(port.services_.netlink, port.services_.ledger,
                                               port.ifindex_,
                                               port.is_bridge_ ? std::nullopt : std::optional(mac));
  }
  if (port.is_bridge_) port.promiscuity_ = filter_;
  frames_.listen_to(mac);
}

Port::Port(const Services& services, const net::Link& link, config::Attach attach,
           Receiver& receiver)
    : services_(services),
      ifindex_(link.index),
      is_bridge_(link.kind == "bridge"),
      receiver_(receiver),
      hooks_(services.netlink, services.ledger, services.object, link, attach),
      frames_(link.index) {}

const net::AdvertSocket& Port::adverts(Family family) {
  return channels_.try_emplace(family, *this, family).first->second.socket;
}

std::shared_ptr<BfdEndpoint> Port::endpoint(const Prefix& source, const Mac& mac) {
  auto& endpoint = endpoints_[source.address];
  if (!endpoint)
    endpoint = std::make_shared<BfdEndpoint>(services_,
                                             offload::Endpoint{ifindex_, mac, source, max_hops_});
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

#include "daemon/presence.h"

#include "wire/frames.h"

namespace vx::daemon {

Presence::Presence(const Services& services, const vrrp::Settings& settings, const Place& place,
                   TimePoint lease_end, RaSender::OnSent on_ra_sent,
                   VirtualAddresses::OnFailure on_address_failure)
    : loop_(services.loop),
      settings_(settings),
      port_(place.port),
      sender_{port_.frames(), port_.adverts(settings.family())},
      on_ra_sent_(std::move(on_ra_sent)),
      gate_(services.object, settings, port_.ifindex(), place.link.mac, lease_end),
      record_(services.object, offload::key_of(settings, port_.ifindex())),
      addresses_(services, settings, port_.ifindex(), place.borrowed,
                 std::move(on_address_failure)) {
  listen();
}

void Presence::reconfigure() {
  gate_.reconfigure();
  addresses_.renew();
  listen();
}

// A Backup already listens for the virtual MAC and the groups, so that a takeover waits for no NIC
// or switch to be told. Its closed gate discards what they bring.
void Presence::listen() {
  if (!settings_.virtual_mac) listening_.reset();
  if (settings_.virtual_mac && !listening_) listening_.emplace(port_, gate_.mac());

  const Address& link_local = settings_.addresses.front().address;
  if (ra_ && !(settings_.ra && ra_->sends(*settings_.ra, link_local))) ra_.reset();
  if (settings_.ra && !ra_)
    ra_.emplace(loop_, *settings_.ra, link_local, port_, gate_, on_ra_sent_);

  Fd groups;
  if (settings_.family() == Family::ipv6 && !settings_.accepts()) {
    groups = net::open_socket(AF_INET6, SOCK_DGRAM, 0);
    for (const Prefix& prefix : settings_.addresses)
      net::join_group(groups.get(), port_.ifindex(), wire::solicited_node_group(prefix.address));
  }
  groups_ = std::move(groups);
}

void Presence::serve_until(TimePoint lease_end) {
  gate_.open_until(lease_end);
  if (ra_) ra_->start();
}

void Presence::release() {
  gate_.close();
  addresses_.release();
  if (ra_) ra_->stop();
}

int Presence::send(const vrrp::Advert& advert, const Address& source) const {
  // From the virtual MAC, a Backup's packet would draw the traffic to it.
  return sender_.send(advert, source, advert.from_backup ? gate_.interface_mac() : gate_.mac(),
                      settings_.peers);
}

int Presence::announce() const {
  int failure = 0;
  for (const Prefix& prefix : settings_.addresses) {
    if (const int code = port_.frames().send(wire::announcement(prefix.address, gate_.mac())))
      failure = code;
  }
  return failure;
}

}  // namespace vx::daemon

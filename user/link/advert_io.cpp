#include "link/advert_io.h"

#include <functional>

#include "proto/wire/frames.h"

namespace vx {

AdvertIo::Channel::Channel(AdvertIo& io, Family family)
    : input(io.sockets_.tap_adverts(io.ifindex_, family, io.filter_)),
      output(io.sockets_.open_raw(io.ifindex_, family)),
      watch(io.loop_, input->fd(), [&receiver = io.receiver_, family, this] {
        if (!input->drain(std::bind_front(&Receiver::receive, &receiver, family)))
          receiver.overflowed(family);
      }) {
  output->set_priority(io.priority_);
}

AdvertIo::AdvertIo(Loop& loop, Sockets& sockets, BpfProgram filter, const Link& link,
                   Receiver& receiver)
    : loop_(loop),
      sockets_(sockets),
      filter_(std::move(filter)),
      ifindex_(link.index),
      is_tunnel_(link.tunnel),
      receiver_(receiver),
      frames_(sockets.open_frames(link.index)) {}

void AdvertIo::listen(Family family) { channels_.try_emplace(family, *this, family); }

int AdvertIo::send(const Encoder& encode, const Address& source, const Mac& mac,
                   const vrrp::Settings& settings) {
  const RawSocket& raw = *channels_.at(source.family()).output;
  const auto header_to = [&](const Address& destination) {
    return wire::IpHeader{source, destination, vrrp::kProtocol, wire::kOnLinkTtl, tos_};
  };
  if (settings.peers.empty()) {
    const wire::IpHeader header = header_to(settings.advert_group());
    if (is_tunnel_) return raw.send(header, encode(header));
    return frames_->send(wire::multicast_frame(mac, header, encode(header)));
  }
  int failure = 0;
  for (const Address& peer : settings.peers) {
    if (peer == source) continue;  // So that every host can have the same list.
    const wire::IpHeader header = header_to(peer);
    if (const int code = raw.send(header, encode(header))) failure = code;
  }
  return failure;
}

void AdvertIo::set_priority(uint32_t priority) {
  priority_ = priority;
  frames_->set_priority(priority);
  for (const auto& [family, channel] : channels_) channel.output->set_priority(priority);
}

}  // namespace vx

#include "link/neighbors/pinger.h"

#include <cerrno>
#include <utility>

#include "proto/wire/neighbors.h"
#include "sys/error.h"

namespace vx {

Pinger::Target::Target(Pinger& pinger, const Address& address, Loop::Callback on_reply)
    : pinger_(pinger),
      address_(address),
      on_reply_(std::move(on_reply)),
      id_(pinger.random_.next()) {
  while (!pinger.targets_.emplace(id_, this).second) id_ = pinger.random_.next();
}

int Pinger::Target::send(uint32_t ifindex) {
  const Family family = address_.family();
  try {
    const Channel& channel = pinger_.channels_.try_emplace(family, pinger_, family).first->second;
    const uint64_t token = uint64_t{id_} << 32 | sent_++;
    return channel.socket->send(address_, ifindex, wire::echo_request(family, token));
  } catch (const Error&) {
    return errno == 0 ? EIO : errno;
  }
}

Pinger::Channel::Channel(Pinger& pinger, Family family)
    : socket(pinger.sockets_.open_echo(family)),
      watch(pinger.loop_, socket->fd(), [&pinger, family, this] {
        socket->drain(std::bind_front(&Pinger::receive, &pinger, family));
      }) {}

void Pinger::receive(Family family, ByteView message) const {
  const auto token = wire::parse_echo_reply(family, message);
  if (!token) return;
  const auto found = targets_.find(static_cast<uint32_t>(*token >> 32));
  if (found == targets_.end()) return;
  const Target& target = *found->second;
  // The subtractions keep this right when the numbers wrap.
  if (static_cast<uint32_t>(*token) - target.first_wanted_ < target.sent_ - target.first_wanted_)
    target.on_reply_();
}

}  // namespace vx

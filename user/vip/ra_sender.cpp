#include "vip/ra_sender.h"

#include <optional>
#include <utility>
#include <variant>

namespace vx {

RaSender::RaSender(Loop& loop, Random& random, Netlink& netlink, Sockets& sockets,
                   const ra::Settings& settings, const Address& source, const AttachedLink& link,
                   const Gate& gate, OnSent on_sent)
    : loop_(loop),
      netlink_(netlink),
      settings_(settings),
      offered_(settings),
      source_(source),
      frames_(link.adverts().frames()),
      gate_(gate),
      on_sent_(std::move(on_sent)),
      schedule_(settings.interval, random.next()),
      group_(sockets.make_memberships()),
      solicitations_(sockets.tap_router_solicitations(link.ifindex())),
      watch_(loop, solicitations_->fd(),
             [this] {
               solicitations_->drain([this](ByteView bytes, const Mac&) { receive(bytes); });
             }),
      timer_(loop, [this] { send_due(); }) {
  if (const int code = group_->join(link.ifindex(), ra::all_routers()))
    throw system_error("join " + to_string(ra::all_routers()), code);
}

void RaSender::start() {
  schedule_.start(loop_.now());
  timer_.set(schedule_.deadline());
}

void RaSender::stop() {
  schedule_.stop();
  timer_.set(std::nullopt);
}

void RaSender::follow_forwarding(const std::string& interface) {
  const Duration lifetime = netlink_.forwards_ipv6(interface) ? settings_.lifetime : 0s;
  if (std::exchange(offered_.lifetime, lifetime) == lifetime || !schedule_.deadline()) return;
  stop();
  start();
}

void RaSender::receive(ByteView bytes) {
  const auto parsed = wire::parse_ip(Family::ipv6, bytes);
  const auto* packet = std::get_if<wire::IpPacket>(&parsed);
  const auto asker = packet ? ra::decode_solicitation(*packet) : std::nullopt;
  if (!asker) return;
  schedule_.solicited(*asker, loop_.now());
  timer_.set(schedule_.deadline());
}

void RaSender::send_due() {
  for (const ra::Solicitation& asker : schedule_.expire(loop_.now())) {
    on_sent_(frames_.send(ra::advertisement(offered_, source_, gate_.mac(), asker)));
  }
  timer_.set(schedule_.deadline());
}

}  // namespace vx

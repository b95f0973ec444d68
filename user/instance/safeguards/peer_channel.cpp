#include "instance/safeguards/peer_channel.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace vx {
namespace {

using vrrp::State;

constexpr Duration kShortestAnswerGap =
    5ms;  // So that a flood of requests causes no flood of adverts.
constexpr int kRequestsOfAnActive = 2;

}  // namespace

PeerChannel::PeerChannel(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router,
                         Signer sign)
    : loop_(loop),
      settings_(settings),
      router_(router),
      sign_(std::move(sign)),
      timer_(loop, [this] { request_overdue_advert(); }) {}

void PeerChannel::attach(Neighborhood* link) {
  link_ = link;
  if (link_ && settings_.sends_peer_messages()) link_->io().listen(Family::ipv4);
}

bool PeerChannel::admits(const vrrp::PeerMessage& message) const {
  const Address& own = router_.election().primary();
  const std::vector<Address>& peers = settings_.peers;
  return is_open() && message.scope == vrrp::scope_of(settings_) && message.from != own &&
         message.to.value_or(own) == own &&
         (peers.empty() || std::ranges::count(peers, message.from) != 0);
}

void PeerChannel::send(vrrp::PeerMessage::Body body, const std::optional<Address>& to) const {
  if (!is_open()) return;
  link_->io().send(sign_({settings_.vrid, vrrp::scope_of(settings_), router_.election().primary(),
                          to, std::move(body)}));
}

void PeerChannel::request_adverts() { send(vrrp::AdvertRequest{relay_.is_blocked(loop_.now())}); }

void PeerChannel::reach_rival() {
  relay_.send_copies(settings_.advert_interval, false, loop_.now());
  request_adverts();
}

// A router that leaves Fault may take over in a moment, so it asks at once.
void PeerChannel::state_changed(const vrrp::Transition& transition) {
  relay_.expect_nothing();
  if (transition.to == State::backup) relay_.expect(settings_.advert_interval, loop_.now());
  if (transition.to == State::backup && transition.from == State::fault) request_adverts();
  timer_.set(relay_.deadline());
}

void PeerChannel::advert_sent(const vrrp::Advert& advert) const {
  if (!relay_.sends_copies(loop_.now())) return;
  const wire::IpHeader header{router_.election().primary(), settings_.advert_group(),
                              vrrp::kProtocol};
  send(vrrp::RelayedAdvert{wire::build_ip(header, encode(advert, header))});
}

void PeerChannel::advert_heard(const Address& source, const vrrp::Advert& advert) {
  relay_.heard_directly(source, settings_.advert_interval, loop_.now());
  if (!is_expected(source, advert)) return;
  relay_.expect_nothing();
  if (advert.priority != vrrp::kResignPriority || !advert.from_backup)
    relay_.expect(advert.interval, loop_.now());
  timer_.set(relay_.deadline());
}

// A Backup expects the Active's adverts, and a `p2p` Active those of its Backups.
bool PeerChannel::is_expected(const Address& source, const vrrp::Advert& advert) const {
  if (!is_open()) return false;
  if (router_.election().state() == State::active) return advert.from_backup;
  const auto& active = router_.election().active();
  return active && active->address == source;
}

void PeerChannel::request_overdue_advert() {
  if (!is_open() || !router_.election().is_running()) return;
  request_adverts();
  const int unanswered = relay_.requested(loop_.now());
  if (router_.election().state() == State::active && unanswered >= kRequestsOfAnActive)
    relay_.expect_nothing();
  timer_.set(relay_.deadline());
}

void PeerChannel::receive(const Address& from, const vrrp::AdvertRequest& request) {
  const TimePoint now = loop_.now();
  const Duration interval = std::max(settings_.advert_interval, settings_.backup_advert_interval);
  relay_.send_copies(settings_.detect == vrrp::Detect::p2p ? interval : settings_.advert_interval,
                     request.is_blocked, now);
  if (request.is_blocked && router_.election().state() == State::active)
    warn_of_block(fmt::format("this router's adverts do not reach {}", to_string(from)));
  if (now < answered_at_ + kShortestAnswerGap) return;
  answered_at_ = now;
  router_.advertise_now(now);
}

std::optional<vrrp::Advert> PeerChannel::receive(const Address& from,
                                                 const vrrp::RelayedAdvert& copy) {
  const TimePoint now = loop_.now();
  const auto parsed = wire::parse_ip(settings_.family(), copy.packet);
  const auto* packet = std::get_if<wire::IpPacket>(&parsed);
  if (!packet || packet->header.source != from || packet->header.protocol != vrrp::kProtocol ||
      vrrp::peek_vrid(packet->payload) != settings_.vrid || relay_.is_duplicate(from, now))
    return std::nullopt;
  // The router's answer to this advert must already go as a copy.
  const bool was_copying = relay_.sends_copies(now);
  relay_.send_copies(settings_.advert_interval, false, now);
  auto advert = router_.receive(*packet, now);
  if (!advert) return advert;
  relay_.heard_copy(advert->interval, now);
  if (is_expected(from, *advert)) relay_.expect(advert->interval, now);
  timer_.set(relay_.deadline());
  if (!was_copying && router_.election().state() == State::backup) router_.advertise_now(now);
  if (relay_.is_blocked(now))
    warn_of_block(fmt::format("adverts from {} do not arrive", to_string(from)));
  return advert;
}

void PeerChannel::warn_of_block(const std::string& symptom) {
  const char* other_cause =
      settings_.advertises_from_virtual_mac()
          ? ", or else a switch, hypervisor or NIC drops frames from the virtual "
            "MAC, and every host needs virtual_mac = false"
          : "";
  router_.notice(
      "relayed",
      fmt::format(
          "{}, so they are relayed in ARP frames: IP protocol 112 is blocked between the hosts{}",
          symptom, other_cause),
      loop_.now());
}

}  // namespace vx

#include "instance/authenticator.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>
#include <variant>

namespace vx {
namespace {

using auth::Channel;
using vrrp::Drop;

constexpr Duration kWarningGap = 20ms;  // Wording a warning costs more than verifying a packet.
constexpr Duration kShortestAdvertGap = 5ms;
// An answer to a challenge can overtake packets that were sent before it, and makes them old.
constexpr Duration kTimeToSettle = 1s;
constexpr Duration kFirstHeadPause = 20ms;
constexpr Duration kLongestHeadPause = 1s;

}  // namespace

Authenticator::Authenticator(Loop& loop, Random& random, const vrrp::Settings& settings,
                             vrrp::Router& router, Host& host)
    : loop_(loop),
      random_(random),
      settings_(settings),
      router_(router),
      host_(host),
      head_timer_(loop, [this] { ask_for_head_sequence(); }),
      advert_timer_(loop, [this] { repeat_advert(); }),
      challenge_timer_(loop, [this] { send_owed_challenges(); }) {
  if (settings.auth) state();
}

Authenticator::State& Authenticator::state() {
  if (!state_) {
    const auth::Stamper stamper(static_cast<uint16_t>(random_.next()));
    const uint64_t high = random_.next();
    state_ = std::make_unique<State>(State{stamper, {high << 32U | random_.next(), loop_.now()}});
  }
  return *state_;
}

auth::Now Authenticator::now() const {
  return {loop_.now(), loop_.clock().wall_time().time_since_epoch()};
}

const auth::Key* Authenticator::active_key() const {
  return settings_.auth ? settings_.auth->find(settings_.auth->active_key) : nullptr;
}

// With a stamp for each peer, one peer's copy would pass for a newer packet at the others.
Authenticator::Encoder Authenticator::sign(Encoder encode) {
  const auth::Key* key = active_key();
  if (!key) return encode;
  return [this, key, encode = std::move(encode),
          stamp = state().stamper.next(now())](const wire::IpHeader& header) {
    Bytes message = encode(header);
    if (!settings_.signs() && !auth::is_challenge(message)) return message;
    return auth::sign_vrrp(std::move(message), header, *key, stamp);
  };
}

vrrp::PeerMessage Authenticator::sign(vrrp::PeerMessage message) {
  const auth::Key* key = active_key();
  if (!key || !(settings_.signs() || std::holds_alternative<auth::Challenge>(message.body)))
    return message;
  Bytes bytes = pack(message);
  auth::append_trailer(bytes, {.source = message.from, .vrid = message.vrid}, *key,
                       state().stamper.next(now()));
  message.body = vrrp::SignedMessage{std::move(bytes)};
  return message;
}

std::optional<Bytes> Authenticator::admit(const wire::IpPacket& packet) {
  const Address& source = packet.header.source;
  Bytes whole(packet.payload.begin(), packet.payload.end());
  if (!auth::has_trailer(packet))
    return admit_unsigned(source, Channel::vrrp) ? std::optional(whole) : std::nullopt;
  if (!settings_.auth) {
    if (settings_.strict) return whole;
    note_unverified(source);
    return auth::is_challenge(whole) ? std::nullopt : std::optional(auth::without_trailer(packet));
  }

  const auto result = auth::verify_vrrp(packet, *settings_.auth);
  if (const auto* drop = std::get_if<Drop>(&result)) {
    discard(*drop, source, Channel::vrrp);
    return std::nullopt;
  }
  const Verified verified{source, std::get<auth::Stamp>(result), Channel::vrrp};
  const Address& own = router_.election().primary();
  Bytes message = auth::without_trailer(packet);
  if (auth::is_challenge(message)) {
    if (const auto challenge = auth::decode_challenge(message, own)) receive(verified, *challenge);
    return std::nullopt;
  }
  // The router itself discards a packet from its own address, and says why.
  if (source != own && !admit_signed(verified)) return std::nullopt;
  return message;
}

std::optional<vrrp::PeerMessage> Authenticator::admit(const vrrp::PeerMessage& message) {
  const auto is_for_us_only = [](const vrrp::PeerMessage& any) {
    return std::holds_alternative<auth::Challenge>(any.body) ||
           std::holds_alternative<vrrp::SignedMessage>(any.body);
  };
  const auto* wrapped = std::get_if<vrrp::SignedMessage>(&message.body);
  if (!wrapped) {
    const bool is_taken =
        !is_for_us_only(message) && admit_unsigned(message.from, Channel::peer_messages);
    return is_taken ? std::optional(message) : std::nullopt;
  }

  const ByteView bytes = wrapped->bytes;
  auto inner = bytes.size() > auth::kTrailerSize
                   ? vrrp::unpack(bytes.first(bytes.size() - auth::kTrailerSize))
                   : std::nullopt;
  if (!inner || std::tie(inner->from, inner->to, inner->vrid, inner->scope) !=
                    std::tie(message.from, message.to, message.vrid, message.scope))
    return std::nullopt;
  if (settings_.auth) {
    const auto result =
        auth::verify(bytes, {.source = message.from, .vrid = message.vrid}, *settings_.auth);
    if (const auto* drop = std::get_if<Drop>(&result)) {
      discard(*drop, message.from, Channel::peer_messages);
      return std::nullopt;
    }
    const Verified verified{message.from, std::get<auth::Stamp>(result), Channel::peer_messages};
    if (const auto* challenge = std::get_if<auth::Challenge>(&inner->body)) {
      receive(verified, *challenge);
    } else if (!admit_signed(verified)) {
      return std::nullopt;
    }
  }
  return is_for_us_only(*inner) ? std::nullopt : inner;
}

bool Authenticator::admit_unsigned(const Address& source, Channel channel) {
  if (!settings_.auth) return true;
  if (settings_.auth->enforces()) {
    discard(Drop::not_signed, source, channel);
    return false;
  }
  counters_.unsigned_accepted++;
  return true;
}

// A router with no keys believes anyone, so it loses nothing by believing a signed advert. If it
// did not, it would become a second Active.
void Authenticator::note_unverified(const Address& source) {
  if (!may_word_warning()) return;
  router_.notice("unverified",
                 fmt::format("{} signs its adverts, but this router has no [auth] table, so that "
                             "host may not accept this one's; give this host the key",
                             to_string(source)),
                 loop_.now());
}

std::optional<Drop> Authenticator::judge(const Verified& packet) {
  if (!settings_.auth) return std::nullopt;
  const Duration interval = settings_.advert_interval;
  return state().freshness.judge(
      packet.source, packet.stamp, packet.channel,
      {settings_.auth->window(interval), settings_.auth->checks_time, interval}, now());
}

bool Authenticator::admit_signed(const Verified& packet) {
  const auto drop = judge(packet);
  if (drop == Drop::unproven && auth::is_from_vrrp_xdp(packet.stamp))
    challenge(packet.source, packet.channel, true);
  if (drop) {
    discard(*drop, packet.source, packet.channel);
    return false;
  }
  counters_.verified++;
  if (settings_.detect == vrrp::Detect::p2mp && !head_timer_.is_set()) {
    // The timer fires after the router has taken the advert, and so has made its tail.
    can_ask_active_ = auth::is_from_vrrp_xdp(packet.stamp);
    head_pause_ = kFirstHeadPause;
    head_timer_.set(loop_.now());
  }
  return true;
}

// A challenge from a run that is not proven yet is answered too, or two daemons that had both just
// started would wait for each other. The answer then carries a challenge in return.
void Authenticator::receive(const Verified& packet, const auth::Challenge& challenge) {
  const TimePoint now = loop_.now();
  auth::Freshness& freshness = state().freshness;
  auth::Challenge answer{.echo = challenge.nonce, .head_sequence = host_.head_sequence()};
  const bool was_doubted = freshness.was_doubted(packet.source, packet.stamp);
  if (freshness.prove(packet.source, packet.stamp, challenge.echo, now)) {
    proven_at_ = now;
    // What was discarded may have been the only advert of a rival, which has drawn the clients to
    // itself and has yielded since.
    if (was_doubted && router_.election().state() == vrrp::State::active && !router_.is_quiet())
      router_.announce_again(now);
    if (challenge.head_sequence) host_.anchor_tail(packet.source, challenge.head_sequence);
  } else if (const auto drop = judge(packet); drop == Drop::unproven) {
    // A challenge may come twice, once on each channel. The peer may read the later answer first,
    // and then discards the earlier one as old. So each answer carries our own question.
    if (freshness.challenge(packet.source, now) || challenge.nonce != 0)
      answer.nonce = freshness.unanswered_nonce(packet.source);
    // An advert that comes before the answer is discarded, and is too soon for a new challenge.
    answer.wants_advert = answer.nonce != 0 && router_.election().state() == vrrp::State::backup;
  } else if (drop) {
    if (freshness.is_far_behind(packet.source, packet.stamp))
      this->challenge(packet.source, packet.channel, false);
    return;
  }
  if (answer.echo != 0 || answer.nonce != 0)
    send(answer, packet.source, packet.channel == Channel::peer_messages);
  if (challenge.wants_advert) repeat_advert();
}

// The advert for another Backup's challenge came before this one had its answer, so it cannot do
// for both.
void Authenticator::repeat_advert() {
  const TimePoint now = loop_.now();
  advert_timer_.set(now < may_advertise_at_ ? Deadline(may_advertise_at_) : std::nullopt);
  if (advert_timer_.is_set()) return;
  may_advertise_at_ = now + kShortestAdvertGap;
  router_.repeat_advert(now);
}

void Authenticator::challenge(const Address& peer, Channel channel, bool wants_advert) {
  const auto question = state().freshness.challenge(peer, loop_.now());
  if (!question) {
    if (!wants_advert) return;
    owed_challenges_[peer] = channel;
    TimePoint first = TimePoint::max();
    for (const auto& [owed, way] : owed_challenges_)
      first = std::min(first, state().freshness.next_challenge_at(owed));
    challenge_timer_.set(first);
    return;
  }
  owed_challenges_.erase(peer);
  counters_.challenges++;
  send({.nonce = question->nonce, .wants_advert = wants_advert}, peer,
       channel == Channel::peer_messages || question->is_repeated);
}

// A challenge that came too soon after the last is sent later. Waiting for the peer's next advert
// would use up a third of the time that it has left.
void Authenticator::send_owed_challenges() {
  for (const auto& [peer, channel] : std::exchange(owed_challenges_, {})) {
    if (settings_.auth && router_.election().is_running() &&
        state().freshness.has_been_doubted_for(peer, 0s, loop_.now()))
      challenge(peer, channel, true);
  }
}

void Authenticator::send(const auth::Challenge& challenge, const Address& to,
                         bool also_as_message) {
  host_.send_vrrp(sign([&](const wire::IpHeader& header) {
    return auth::encode(challenge, to, settings_.version, settings_.vrid, header);
  }));
  if (also_as_message) host_.send_message(challenge, to);
}

// A tail accepts no authenticated packet until it has been told where the head's numbers stand.
void Authenticator::ask_for_head_sequence() {
  const auto& active = router_.election().active();
  if (!active || !settings_.auth || !settings_.auth->covers_bfd || host_.is_watching()) return;
  if (!can_ask_active_) {
    host_.anchor_tail(active->address, std::nullopt);
    return;
  }
  challenge(active->address, Channel::vrrp, false);
  if (head_pause_ > kLongestHeadPause) return;  // The next advert starts another round.
  head_timer_.set(loop_.now() + head_pause_);
  head_pause_ *= 3;
}

void Authenticator::discard(Drop drop, const Address& source, Channel channel) {
  dropped_.count(drop);
  const TimePoint now = loop_.now();
  // The first packets after either daemon has started are always unproven.
  if (drop == Drop::unproven &&
      !(router_.election().is_running() &&
        state().freshness.has_been_doubted_for(source, settings_.advert_interval * 3 / 2, now)))
    return;
  if ((drop == Drop::replayed && now < proven_at_ + kTimeToSettle) || !may_word_warning()) return;
  const auto& [name, explanation] = text_of(drop);
  router_.notice(name,
                 fmt::format("discarded {} from {} ({}): {}",
                             channel == Channel::vrrp ? "an advert" : "a peer message",
                             to_string(source), name, explanation),
                 now);
}

bool Authenticator::may_word_warning() {
  if (loop_.now() < may_warn_at_) return false;
  may_warn_at_ = loop_.now() + kWarningGap;
  return true;
}

}  // namespace vx

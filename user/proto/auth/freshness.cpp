#include "proto/auth/freshness.h"

#include <algorithm>
#include <utility>

namespace vx::auth {
namespace {

using vrrp::Drop;
using Ticks = std::chrono::duration<int64_t, std::ratio<1, 65536>>;

constexpr unsigned kCounterBits = 16;
constexpr Stamp kOneTick = Stamp{1} << kCounterBits;
constexpr uint16_t kOursBit = 0x8000;
// So that a flood of replays causes no flood of challenges.
constexpr Duration kGapAfterAnswer = 10ms;
constexpr Duration kGapWithoutAnswer = 50ms;
constexpr Duration kLargestSmoothedStep = 4s;  // Within keepalived's default window.
constexpr Duration kNonceLifetime = 1s;
constexpr Duration kLongestAnswer = 3s;

uint16_t run_of(Stamp stamp) { return static_cast<uint16_t>(stamp); }

}  // namespace

bool is_from_vrrp_xdp(Stamp stamp) { return (run_of(stamp) & kOursBit) != 0; }

Duration unix_time_of(Stamp stamp) {
  const Ticks fraction(static_cast<uint16_t>(stamp >> kCounterBits));
  return std::chrono::seconds(stamp >> 32U) + std::chrono::duration_cast<Duration>(fraction);
}

Stamp stamp_of(Duration unix_time) {
  const auto seconds = static_cast<uint32_t>(unix_time / 1s);
  const auto fraction = static_cast<uint16_t>(std::chrono::floor<Ticks>(unix_time % 1s).count());
  return Stamp{seconds} << 32U | Stamp{fraction} << kCounterBits;
}

Stamper::Stamper(uint16_t random) : last_(random | kOursBit) {}

// After a small step back, the stamps run a little slow until the clock has caught up. Peers then
// see no break. After a large one that would take too long, so a new run starts.
Stamp Stamper::next(const Now& now) {
  const Duration passed = now.steady - std::exchange(stamped_at_, now.steady);
  const Duration carried_on = last_time_ ? *last_time_ + passed - passed / 16 : now.unix_time;
  const bool starts_anew = carried_on > now.unix_time + kLargestSmoothedStep;
  if (starts_anew) last_ = static_cast<uint16_t>(run_of(last_) + 1) | kOursBit;
  last_time_ = starts_anew ? now.unix_time : std::max(now.unix_time, carried_on);
  last_ = std::max(last_ + kOneTick, stamp_of(*last_time_) | run_of(last_));
  return last_;
}

std::optional<Drop> Freshness::judge(const Address& source, Stamp stamp, Channel channel,
                                     const Policy& policy, const Now& now) {
  Peer& peer = find_or_add(source);
  Stamp& mark = peer.marks.at(static_cast<size_t>(channel));
  const bool is_known_run = peer.run == run_of(stamp);
  // A channel's own mark is out of date if its packets were blocked, so the other's counts too.
  const Duration behind = unix_time_of(std::ranges::max(peer.marks)) - unix_time_of(stamp);
  if (is_known_run && (stamp <= mark || behind > policy.longest_delay())) return Drop::replayed;
  // A packet that never reached this host could be replayed later. It cannot be older than the last
  // one that did, and otherwise its stamp must show that it is recent.
  const bool is_recent = now.steady <= peer.accepted_at + policy.longest_delay() ||
                         peer.is_stamped_now(stamp, policy, now.steady);
  const auto drop =
      is_known_run && is_recent ? std::nullopt : judge_by_clock(peer, stamp, mark, policy, now);
  if (!drop) {
    mark = stamp;
    note_accepted(peer, stamp, now.steady);
  } else if (drop == Drop::unproven && !peer.doubted_since) {
    peer.doubted_since = now.steady;
    peer.doubted = stamp;
  }
  return drop;
}

// This is all that can be done for keepalived. For a vrrp-xdp it is the last resort, when
// challenges get no answer, as under a one-way fault.
std::optional<Drop> Freshness::judge_by_clock(const Peer& peer, Stamp stamp, Stamp mark,
                                              const Policy& policy, const Now& now) const {
  const Duration time = unix_time_of(stamp);
  const bool is_timely = std::chrono::abs(time - now.unix_time) <= policy.window;
  // An older packet may have been accepted by the previous daemon.
  const bool is_since_start = time >= now.unix_time - (now.steady - started_at_);
  const bool goes_on = peer.doubted_since && stamp > peer.doubted &&
                       now.steady >= *peer.doubted_since + policy.advert_interval / 2;
  // A mark from a clock that was ahead, and has been put right, must not block the peer for good.
  // No capture from before the peer was last heard can be this late, if its clock was timely.
  const Duration heard_at = now.unix_time - (now.steady - peer.accepted_at);
  const bool is_long_after = is_timely && time > heard_at + policy.window;

  if (is_from_vrrp_xdp(stamp)) {
    // A restart leaves the sender's clock as it was, however wrong.
    const bool has_restarted =
        peer.run && stamp > mark && peer.is_stamped_now(stamp, policy, now.steady);
    const bool is_first = !peer.run && is_timely && is_since_start && stamp > mark;
    const bool is_new = (has_restarted || is_first || (peer.run && is_long_after)) && goes_on &&
                        now.steady >= peer.accepted_at + policy.advert_interval &&
                        std::ranges::count(peer.former_runs, run_of(stamp)) == 0;
    return is_new ? std::nullopt : std::optional(Drop::unproven);
  }
  if (policy.checks_time && !is_timely) return Drop::stale;
  if (stamp <= mark && !is_long_after) return Drop::replayed;
  return mark != 0 || is_since_start || goes_on ? std::nullopt : std::optional(Drop::unproven);
}

bool Freshness::Peer::is_stamped_now(Stamp stamp, const Policy& policy, TimePoint now) const {
  const Duration expected = offset + now.time_since_epoch();
  return std::chrono::abs(unix_time_of(stamp) - expected) <= policy.longest_delay();
}

void Freshness::note_accepted(Peer& peer, Stamp stamp, TimePoint now) {
  if (is_from_vrrp_xdp(stamp) && peer.run != run_of(stamp)) {
    std::ranges::rotate(peer.former_runs, peer.former_runs.begin() + 1);
    peer.former_runs.back() = peer.run.value_or(0);
    peer.run = run_of(stamp);
    peer.marks.fill(stamp);
  }
  peer.offset = unix_time_of(stamp) - now.time_since_epoch();
  peer.accepted_at = now;
  peer.doubted_since.reset();
}

TimePoint Freshness::next_challenge_at(const Address& source) {
  const Peer& peer = find_or_add(source);
  return peer.challenged_at + (peer.nonce != 0 ? kGapWithoutAnswer : kGapAfterAnswer);
}

uint64_t Freshness::unanswered_nonce(const Address& source) const {
  const auto found = peers_.find(source);
  return found == peers_.end() ? 0 : found->second.nonce;
}

std::optional<Freshness::Question> Freshness::challenge(const Address& source, TimePoint now) {
  if (now < next_challenge_at(source)) return std::nullopt;
  Peer& peer = find_or_add(source);
  const bool is_repeated = peer.nonce != 0;
  if (!is_repeated || now > peer.nonce_made_at + kNonceLifetime) {
    peer.nonce = last_nonce_ = std::max<uint64_t>(last_nonce_ + 1, 1);
    peer.nonce_made_at = now;
  }
  peer.challenged_at = now;
  return Question{peer.nonce, is_repeated};
}

bool Freshness::prove(const Address& source, Stamp stamp, uint64_t echo, TimePoint now) {
  Peer& peer = find_or_add(source);
  if (echo == 0 || echo != peer.nonce || now > peer.nonce_made_at + kLongestAnswer) return false;
  peer.nonce = 0;
  if (peer.is_far_behind(stamp)) peer.marks.fill(stamp);
  note_accepted(peer, stamp, now);
  for (Stamp& mark : peer.marks) mark = std::max(mark, stamp);
  return true;
}

bool Freshness::is_far_behind(const Address& source, Stamp stamp) const {
  const auto found = peers_.find(source);
  return found != peers_.end() && found->second.is_far_behind(stamp);
}

bool Freshness::Peer::is_far_behind(Stamp stamp) const {
  return unix_time_of(std::ranges::max(marks)) > unix_time_of(stamp) + kLongestAnswer;
}

bool Freshness::was_doubted(const Address& source, Stamp stamp) const {
  const auto found = peers_.find(source);
  return found != peers_.end() && found->second.doubted_since &&
         run_of(found->second.doubted) == run_of(stamp);
}

bool Freshness::has_been_doubted_for(const Address& source, Duration length, TimePoint now) const {
  const auto found = peers_.find(source);
  return found != peers_.end() && is_due(found->second.doubted_since, now - length);
}

// Only a packet with a right signature gets here, so the table fills only with real routers.
Freshness::Peer& Freshness::find_or_add(const Address& source) {
  if (peers_.size() >= kMostPeers && !peers_.contains(source)) {
    peers_.erase(std::ranges::min_element(
        peers_, {}, [](const auto& entry) { return entry.second.accepted_at; }));
  }
  return peers_[source];
}

}  // namespace vx::auth

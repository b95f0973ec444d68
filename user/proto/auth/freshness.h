// Decides whether a packet with a right signature is new or replayed, and stamps our own packets.
//
// keepalived's stamps can only be compared with this host's clock. In ours the counter is constant,
// has its top bit set, and identifies one run of the sender. A challenge proves which run is
// current and how far its stamps have come, so between two vrrp-xdp daemons no clock matters.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <optional>

#include "proto/auth/signature.h"

namespace vx::auth {

/// Both clocks, read at one moment.
struct Now {
  TimePoint steady;
  Duration unix_time{};
};

/// The two ways in which a peer's packets come. Each has a socket of its own, so the packets of one
/// can overtake those of the other.
enum class Channel : uint8_t { vrrp, peer_messages };

bool is_from_vrrp_xdp(Stamp stamp);
Duration unix_time_of(Stamp stamp);
/// A stamp as keepalived would make it, for a sender that will not be there to answer a challenge.
Stamp stamp_of(Duration unix_time);

class Stamper {
 public:
  explicit Stamper(uint16_t random);

  /// Follows the clock, but never goes back within a run.
  Stamp next(const Now& now);

 private:
  Stamp last_;
  std::optional<Duration> last_time_;
  TimePoint stamped_at_;
};

class Freshness {
 public:
  struct Policy {
    Duration window{};
    bool checks_time = true;
    Duration advert_interval{};

    /// A packet that is older than this says nothing about its sender any more.
    Duration longest_delay() const { return std::max<Duration>(3 * advert_interval, 500ms); }
  };

  struct Question {
    uint64_t nonce = 0;
    bool is_repeated = false;  // An earlier challenge has gone unanswered.
  };

  /// `random` must differ in each run, so that no answer to an earlier run's challenge is valid.
  Freshness(uint64_t random, TimePoint now) : last_nonce_(random), started_at_(now) {}

  /// Returns nothing if the packet is new, and then records it.
  std::optional<vrrp::Drop> judge(const Address& source, Stamp stamp, Channel channel,
                                  const Policy& policy, const Now& now);
  /// Returns the challenge to send, unless one has just been sent.
  std::optional<Question> challenge(const Address& source, TimePoint now);
  TimePoint next_challenge_at(const Address& source);
  /// The nonce of the challenge that the source has yet to answer, or 0.
  uint64_t unanswered_nonce(const Address& source) const;
  /// Returns true if `echo` answers our challenge. All of the source's packets up to `stamp` are
  /// then old.
  bool prove(const Address& source, Stamp stamp, uint64_t echo, TimePoint now);
  /// Whether `stamp` is older than any delay could make it. It is then a replay, or by chance the
  /// source has restarted with the same run number after its clock was set back.
  bool is_far_behind(const Address& source, Stamp stamp) const;
  /// Whether the run that made `stamp` is the one whose packets are being discarded as unproven.
  bool was_doubted(const Address& source, Stamp stamp) const;
  /// Whether the source's packets have been discarded as unproven for at least `length`.
  bool has_been_doubted_for(const Address& source, Duration length, TimePoint now) const;

 private:
  static constexpr size_t kMostPeers = 64;

  struct Peer {
    std::array<Stamp, 2> marks{};  // The highest stamp accepted, by Channel.
    std::optional<uint16_t> run;
    std::array<uint16_t, 8> former_runs{};
    Duration offset{};  // Its clock minus our steady clock, when it was last accepted.
    TimePoint accepted_at;
    Deadline doubted_since;
    Stamp doubted = 0;  // The first stamp that was discarded since then.
    uint64_t nonce = 0;
    TimePoint nonce_made_at;
    TimePoint challenged_at = TimePoint::min();

    /// By the peer's own clock, as it stood when the peer was last heard.
    bool is_stamped_now(Stamp stamp, const Policy& policy, TimePoint now) const;
    bool is_far_behind(Stamp stamp) const;
  };

  Peer& find_or_add(const Address& source);
  std::optional<vrrp::Drop> judge_by_clock(const Peer& peer, Stamp stamp, Stamp mark,
                                           const Policy& policy, const Now& now) const;
  static void note_accepted(Peer& peer, Stamp stamp, TimePoint now);

  uint64_t last_nonce_;
  TimePoint started_at_;
  std::map<Address, Peer> peers_;
};

}  // namespace vx::auth

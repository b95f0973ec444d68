// The data that passes between a BFD state machine and the kernel, which sends and times the
// session's packets.
#pragma once

#include <optional>

#include "proto/bfd/packet.h"

namespace vx::bfd {

enum class Kind : uint8_t { initiator, single_hop, head, tail };

struct Timing {
  Duration interval{};
  uint8_t multiplier = 0;

  Duration detection_time() const { return interval * multiplier; }
  bool operator==(const Timing&) const = default;
};

/// What the kernel is to do for a session, until it is told otherwise.
struct SessionConfig {
  Kind kind = Kind::initiator;
  Packet packet;           // What to send. For a tail it holds only the head's discriminator.
  Duration tx_interval{};  // Unless a single-hop peer asks for a longer one.
  /// The lowest interval from which a single-hop session's detection time is calculated.
  Duration rx_interval{};
  TimePoint lease_end = TimePoint::max();
  uint8_t vrid = 0;  // A head sends from this router's virtual MAC, if not 0.
  /// It may send extra packets to confirm a silence, if the peer is another vrrp-xdp.
  bool confirms = false;
  bool is_for_checks = false;  // No router uses it, so it has the keys of its checks.

  bool operator==(const SessionConfig&) const = default;
};

/// What the kernel knows about a session. It describes the current state rather than a change, so
/// reading it twice is harmless and missing a reading loses nothing.
struct Observation {
  std::optional<Packet> heard;  // The latest packet received.
  TimePoint heard_at;
  Deadline silent_since;  // When the detection timer expired, if nothing has come since.
  Duration paused_for{};  // How much of that silence had passed when this host woke from a pause.
  uint64_t unanswered = 0;
  uint64_t received = 0;
  uint64_t finals = 0;
  Duration peer_interval{};  // The peer's Desired Min TX Interval that is in force.
  bool is_doubted = false;   // A silence has entered the last interval of the detection time.
  bool peer_is_vrrp_xdp = false;
  bool is_sole_prober = false;  // The reflector says that no other Backup probes it.
  Deadline verdict_at;          // The last timeout that opened armed gates, even if it is over.
};

enum class Event : uint8_t {
  none,
  up,
  timeout,        // It was Up, and the peer fell silent.
  neighbor_down,  // It was Up, and the peer reported that it is no longer Up.
};

/// A session that is ending is kept at least this long, so that its AdminDown is really sent.
constexpr Duration kShortestAdminDown = 20ms;

}  // namespace vx::bfd

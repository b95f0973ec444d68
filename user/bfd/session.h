// What passes between a BFD state machine and the kernel, which sends and times its packets.
#pragma once

#include <optional>

#include "bfd/packet.h"

namespace vx::bfd {

enum class Kind : uint8_t { initiator, single_hop, head, tail };

struct Timing {
  Duration interval{};
  uint8_t multiplier = 0;

  Duration detection_time() const { return interval * multiplier; }
  bool operator==(const Timing&) const = default;
};

/// What the kernel is to do for a session, until it is told otherwise.
struct Orders {
  Kind kind = Kind::initiator;
  Packet packet;           // What to send. A tail has only the head's discriminator in it.
  Duration tx_interval{};  // Unless a single-hop peer asks for a longer one.
  Duration rx_interval{};  // The least that a single-hop detection time is calculated from.
  TimePoint lease_end = TimePoint::max();
  uint8_t vrid = 0;  // A head sends from this router's virtual MAC, if not 0.

  bool operator==(const Orders&) const = default;
};

/// What the kernel knows of a session. It is a level, not an edge: seeing it twice changes nothing,
/// and missing one loses nothing.
struct Observation {
  std::optional<Packet> heard;  // The latest.
  TimePoint heard_at;
  Deadline silent_since;  // When the detection timer expired, if nothing has come since.
  Duration paused_for{};  // How much of that silence had passed when this host woke from a pause.
  uint64_t unanswered = 0;
  uint64_t received = 0;
  uint64_t finals = 0;
  Duration peer_interval{};  // The Desired Min TX Interval that the peer is held to.
};

enum class Event : uint8_t {
  none,
  up,
  timeout,        // It was Up, and the peer fell silent.
  neighbor_down,  // It was Up, and the peer said otherwise.
};

/// A session that ends is kept at least this long, so that its last word is sent.
constexpr Duration kShortestFarewell = 20ms;

}  // namespace vx::bfd

// The BFD Control packet (RFC 5880 section 4.1), without authentication.
#pragma once

#include <optional>
#include <string_view>

#include "proto/base/bytes.h"
#include "proto/base/time.h"

namespace vx::bfd {

constexpr uint16_t kPort = 3784;
constexpr uint16_t kMultihopPort = 4784;
constexpr uint16_t kSbfdPort = 7784;
constexpr size_t kPacketSize = 24;

enum class State : uint8_t { admin_down, down, init, up };

enum class Diagnostic : uint8_t {
  none = 0,
  detection_time_expired = 1,
  neighbor_down = 3,
  admin_down = 7
};

struct Packet {
  Diagnostic diagnostic = Diagnostic::none;
  State state = State::down;
  bool poll = false;
  bool final = false;
  bool control_plane_independent = false;
  bool demand = false;
  bool multipoint = false;
  uint8_t detect_mult = 0;
  uint32_t my_discriminator = 0;
  uint32_t your_discriminator = 0;
  Duration desired_min_tx{};
  Duration required_min_rx{};
  Duration required_min_echo_rx{};

  bool operator==(const Packet&) const = default;
};

using vx::to_string;
std::string_view to_string(State state);
std::string_view to_string(Diagnostic diagnostic);

Bytes encode(const Packet& packet);
/// Returns nothing for a packet that every session without authentication must discard (RFC 8562
/// section 5.13).
std::optional<Packet> decode(ByteView bytes);

}  // namespace vx::bfd

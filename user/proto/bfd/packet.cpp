#include "proto/bfd/packet.h"

#include <array>

namespace vx::bfd {
namespace {

constexpr uint8_t kVersion = 1;
constexpr uint8_t kPoll = 0x20;
constexpr uint8_t kFinal = 0x10;
constexpr uint8_t kControlPlaneIndependent = 0x08;
constexpr uint8_t kAuthenticated = 0x04;
constexpr uint8_t kDemand = 0x02;
constexpr uint8_t kMultipoint = 0x01;

}  // namespace

std::string_view to_string(State state) {
  constexpr std::array kNames{"admin-down", "down", "init", "up"};
  return kNames.at(static_cast<size_t>(state));
}

std::string_view to_string(Diagnostic diagnostic) {
  constexpr std::array kNames{"none",
                              "detection-time-expired",
                              "echo-failed",
                              "neighbor-down",
                              "forwarding-reset",
                              "path-down",
                              "concatenated-path-down",
                              "admin-down",
                              "reverse-concatenated-path-down"};
  const auto code = static_cast<size_t>(diagnostic);
  return code < kNames.size() ? kNames.at(code) : "reserved";
}

Bytes encode(const Packet& packet) {
  const int flags = (packet.poll ? kPoll : 0) | (packet.final ? kFinal : 0) |
                    (packet.control_plane_independent ? kControlPlaneIndependent : 0) |
                    (packet.demand ? kDemand : 0) | (packet.multipoint ? kMultipoint : 0);
  Bytes bytes{static_cast<uint8_t>(kVersion << 5 | static_cast<int>(packet.diagnostic)),
              static_cast<uint8_t>(static_cast<int>(packet.state) << 6 | flags), packet.detect_mult,
              kPacketSize};
  append32(bytes, packet.my_discriminator);
  append32(bytes, packet.your_discriminator);
  for (const Duration interval :
       {packet.desired_min_tx, packet.required_min_rx, packet.required_min_echo_rx}) {
    append32(bytes, static_cast<uint32_t>(to_microseconds(interval)));
  }
  return bytes;
}

std::optional<Packet> decode(ByteView bytes) {
  if (bytes.size() < kPacketSize || bytes[0] >> 5 != kVersion) return std::nullopt;
  if (bytes[3] < kPacketSize || bytes[3] > bytes.size()) return std::nullopt;
  const auto has = [&](uint8_t flag) { return (bytes[1] & flag) != 0; };
  if (bytes[2] == 0 || has(kAuthenticated) || get32(bytes, 4) == 0) return std::nullopt;
  if (has(kMultipoint) && get32(bytes, 8) != 0) return std::nullopt;
  return Packet{
      .diagnostic = static_cast<Diagnostic>(bytes[0] & 0x1f),
      .state = static_cast<State>(bytes[1] >> 6),
      .poll = has(kPoll),
      .final = has(kFinal),
      .control_plane_independent = has(kControlPlaneIndependent),
      .demand = has(kDemand),
      .multipoint = has(kMultipoint),
      .detect_mult = bytes[2],
      .my_discriminator = get32(bytes, 4),
      .your_discriminator = get32(bytes, 8),
      .desired_min_tx = get32(bytes, 12) * 1us,
      .required_min_rx = get32(bytes, 16) * 1us,
      .required_min_echo_rx = get32(bytes, 20) * 1us,
  };
}

}  // namespace vx::bfd

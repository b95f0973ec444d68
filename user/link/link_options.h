// The top-level configuration keys that apply to every interface.
#pragma once

#include <optional>

#include "config/config.h"

namespace vx {

struct LinkOptions {
  config::Attach attach = config::Attach::automatic;
  bool promiscuous = false;
  uint8_t tos = wire::kNetworkControlTos;
  std::optional<uint32_t> packet_priority;

  static LinkOptions of(const config::Config& config) {
    return {config.attach, config.promiscuous, config.tos(), config.packet_priority};
  }
};

}  // namespace vx

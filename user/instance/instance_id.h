// Identifies a router across reloads, by its interface, family and VRID.
#pragma once

#include <string>
#include <utility>

#include "proto/vrrp/settings.h"

namespace vx {

struct InstanceId {
  using Key = std::pair<Family, uint8_t>;  // The family and the VRID, unique on one interface.

  std::string interface;
  Key key;

  static InstanceId of(const vrrp::Settings& settings) {
    return {settings.interface, {settings.family(), settings.vrid}};
  }
  auto operator<=>(const InstanceId&) const = default;
};

}  // namespace vx

// Routes and routing rules as values.
#pragma once

#include <vector>

#include "base/address.h"

namespace vx {

constexpr uint32_t kMainTable = 254;

struct Route {
  enum class Type : uint8_t { unicast, blackhole, unreachable, prohibit };
  static constexpr std::array<std::string_view, 4> kTypeNames{"unicast", "blackhole", "unreachable",
                                                              "prohibit"};

  Prefix to;
  Type type = Type::unicast;
  std::vector<Address> via;  // Several share the load.
  std::string interface;     // Empty for the kernel's choice.
  std::optional<Address> source;
  uint32_t table = kMainTable;
  uint32_t metric = 0;  // 0 for the kernel's default.
  uint32_t mtu = 0;
  bool onlink = false;

  auto operator<=>(const Route&) const = default;
};

struct Rule {
  static constexpr uint32_t kDefaultPriority = 16384;

  Family family = Family::ipv4;
  std::optional<Prefix> from;
  std::optional<Prefix> to;
  std::string iif;
  std::string oif;
  uint32_t fwmark = 0;
  uint32_t fwmask = 0;  // 0 for every bit.
  uint32_t table = kMainTable;
  uint32_t priority = kDefaultPriority;

  auto operator<=>(const Rule&) const = default;
};

/// The prefix that holds every address.
Prefix everywhere(Family family);

/// Much as ip(8) would show them.
std::string to_string(const Route& route);
std::string to_string(const Rule& rule);

}  // namespace vx

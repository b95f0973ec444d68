// Routes and routing rules as values.
#pragma once

#include <map>
#include <vector>

#include "proto/base/address.h"

namespace vx {

constexpr uint32_t kMainTable = 254;

/// One of the paths that share a route's load.
struct NextHop {
  std::optional<Address> via;
  std::string interface;  // Empty to let the kernel choose.
  uint32_t weight = 1;
  bool onlink = false;

  auto operator<=>(const NextHop&) const = default;
};

/// The attributes of a route that are plain numbers and tune TCP, with Linux's RTAX_ numbers.
constexpr std::array<std::pair<std::string_view, uint8_t>, 9> kRouteTuning{
    {{"window", 3},
     {"ssthresh", 6},
     {"cwnd", 7},
     {"reordering", 9},
     {"hoplimit", 10},
     {"initcwnd", 11},
     {"initrwnd", 14},
     {"quickack", 15},
     {"fastopen_no_cookie", 17}}};

struct Route {
  enum class Type : uint8_t { unicast, blackhole, unreachable, prohibit, throw_back, local };
  static constexpr std::array<std::string_view, 6> kTypeNames{
      "unicast", "blackhole", "unreachable", "prohibit", "throw", "local"};

  Prefix to;
  Type type = Type::unicast;
  std::vector<Address> via;  // Several gateways share the load.
  std::string interface;     // Empty to let the kernel choose.
  std::optional<Address> source;
  uint32_t table = kMainTable;
  uint32_t metric = 0;  // 0 for the kernel's default.
  uint32_t mtu = 0;
  uint32_t advmss = 0;
  std::optional<uint8_t> scope;        // If unset, it follows from the path.
  std::map<uint8_t, uint32_t> tuning;  // By the numbers of kRouteTuning.
  bool onlink = false;
  bool append = false;            // Add it behind the host's own route of the same metric.
  std::vector<NextHop> nexthops;  // In place of `via`, `interface` and `onlink`.

  auto operator<=>(const Route&) const = default;
};

/// A range of ports or user IDs, with both ends included.
struct NumberRange {
  uint32_t first = 0;
  uint32_t last = 0;

  auto operator<=>(const NumberRange&) const = default;
};

struct Rule {
  enum class Type : uint8_t { lookup, blackhole, unreachable, prohibit };
  static constexpr std::array<std::string_view, 4> kTypeNames{"lookup", "blackhole", "unreachable",
                                                              "prohibit"};
  static constexpr uint32_t kDefaultPriority = 16384;

  Family family = Family::ipv4;
  std::optional<Prefix> from;
  std::optional<Prefix> to;
  std::string iif;
  std::string oif;
  uint32_t fwmark = 0;
  uint32_t fwmask = 0;          // 0 for every bit.
  uint32_t table = kMainTable;  // 0 unless the type is lookup.
  uint32_t priority = kDefaultPriority;
  Type type = Type::lookup;
  bool invert = false;
  uint8_t ipproto = 0;  // 0 for any.
  std::optional<NumberRange> sport;
  std::optional<NumberRange> dport;
  std::optional<NumberRange> uidrange;
  std::optional<uint32_t> suppress_prefixlength;

  auto operator<=>(const Rule&) const = default;
};

/// The prefix that holds every address.
Prefix everywhere(Family family);

/// Both format the value much as ip(8) does.
std::string to_string(const Route& route);
std::string to_string(const Rule& rule);

}  // namespace vx

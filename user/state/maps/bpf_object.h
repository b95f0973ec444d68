// The daemon's BPF programs and maps, loaded but not attached.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "state/maps/map.h"
#include "vrrp_xdp/map_list.h"

namespace vx {

class BpfObject : Immovable {
 public:
  /// Takes over the maps that an earlier daemon pinned in `pin_dir`, if it can. Those whose shape
  /// has changed since are copied into new ones. Loading changes nothing on the host.
  BpfObject(Bpf& bpf, uint64_t namespace_cookie, const std::filesystem::path& pin_dir = {});

  /// Whether the maps hold an earlier daemon's state.
  bool is_adopted() const { return is_adopted_; }
  /// Whether the map in use is the pinned map itself, and not a copy or a new map.
  bool is_pinned(const std::string& map) const { return reused_.contains(map); }
  /// If there were pinned maps that could not be adopted, the reason.
  const std::optional<std::string>& refusal() const { return refusal_; }
  /// Marks the maps as being of this release's layout.
  void write_layout() const;

  const BpfPrograms& programs() const { return loaded_.programs; }
  const MapsByName& maps() const { return loaded_.maps; }
  const BpfMap& events() const { return *maps().at("events"); }
  /// Summed over the CPUs.
  vx_counters summed_counters() const;
  /// The same by name, in the order of VX_COUNTERS.
  std::vector<std::pair<std::string, uint64_t>> counter_totals() const;

  // A typed view of each map, such as `Map<vx_router_key, vx_router> routers()`.
  // NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names.
#define VX_VIEW(name, type, Key, Value, entries) \
  Map<Key, Value> name() const { return Map<Key, Value>(*name##_); }
  VX_MAPS(VX_VIEW)
#undef VX_VIEW

 private:
#define VX_MEMBER(name, ...) BpfMap* name##_ = nullptr;
  VX_MAPS(VX_MEMBER)
#undef VX_MEMBER
  // NOLINTEND(bugprone-macro-parentheses)

  uint64_t namespace_cookie_;
  LoadedBpf loaded_;
  bool is_adopted_ = false;
  std::set<std::string> reused_;
  std::optional<std::string> refusal_;
};

}  // namespace vx

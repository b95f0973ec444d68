// The list of sessions that the pacer sends for (`roster` in include/vrrp_xdp/maps.h).
#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <utility>

#include "state/maps/bpf_object.h"

namespace vx {

class Roster {
 public:
  /// Sessions that the previous daemon listed keep their positions.
  explicit Roster(const BpfObject& object)
      : map_(object.roster()), list_(map_.get(0).value_or(vx_roster{})) {
    list_.length = std::min<uint32_t>(list_.length, VX_SESSION_ENTRIES);
  }

  bool has(uint32_t id) { return std::ranges::count(places(), id) != 0; }

  void add(uint32_t id) {
    if (has(id)) return;
    const auto gap = std::ranges::find(places(), 0U);
    if (gap != places().end()) {
      *gap = id;
    } else if (list_.length < VX_SESSION_ENTRIES) {
      list_.sessions[list_.length++] = id;
    }
    map_.set(0, list_);
  }

  template <typename Predicate>
  void remove_if(Predicate unwanted) {
    bool changed = false;
    for (uint32_t& id : places()) {
      if (id != 0 && unwanted(id)) changed = std::exchange(id, 0) != 0;
    }
    while (!empty() && places().back() == 0) list_.length--;
    if (changed) map_.set(0, list_);
  }

  bool empty() const { return list_.length == 0; }

  /// Undoes whatever anyone else did to the map.
  void audit() const {
    const auto found = map_.get(0);
    const size_t used = offsetof(vx_roster, sessions) + list_.length * sizeof(uint32_t);
    if (!found || std::memcmp(&*found, &list_, used) != 0) map_.set(0, list_);
  }

 private:
  std::span<uint32_t> places() { return std::span(list_.sessions).first(list_.length); }

  Map<uint32_t, vx_roster> map_;
  vx_roster list_;
};

}  // namespace vx

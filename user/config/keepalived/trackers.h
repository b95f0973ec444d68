// The things that keepalived tracks, as [[check]] tables.
#pragma once

#include "config/keepalived/block.h"
#include "config/keepalived/scripts.h"

namespace vx::keepalived {

/// One of vrrp_script, track_file, vrrp_track_process, bfd_instance, or a tracked interface.
struct Tracker {
  enum class Kind : uint8_t { script, file, process, bfd, interface };

  Kind kind = Kind::script;
  Origin origin;
  std::string name;
  Fields fields;  // Empty if it cannot be carried over.
  int weight = 0;
  bool reverse = false;
};

/// `definition` is a block of that kind.
Tracker read_tracker(Tracker::Kind kind, const Statement& definition, const Scripts& scripts,
                     Remarks& remarks);

/// Reads "N [reverse]" from the `first` word on, and returns the next word's number.
size_t read_weight(const Statement& statement, size_t first, int& weight, bool& reverse,
                   Remarks& remarks);

}  // namespace vx::keepalived

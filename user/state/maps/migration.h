// Takes over the pinned maps of an earlier release, so that a new layout does not cause a failover.
//
// A release may add a map, change a map's number of entries, and add fields at the end of a value.
// A new field must mean "as before" when it is zero. A map that has not changed is shared with the
// old programs, and any other map is copied. The old programs keep serving from the old maps until
// each program is replaced atomically. The receiving programs are replaced first and the pacer
// last, so that BFD never pauses and no session can time out before its packets reach the new maps.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "sys/bpf.h"

namespace vx {

/// The names of the maps that are pinned.
std::vector<std::string> pinned_map_names();

struct PinnedMaps {
  MapsByName reusable;  // These have the shape that this release needs.
  MapsByName outdated;  // These must be copied.
  /// If there are pins that cannot be used, why. Both lists are then empty.
  std::optional<std::string> refusal;
};

PinnedMaps find_pinned_maps(Bpf& bpf, const std::filesystem::path& pin_dir,
                            uint64_t namespace_cookie);

/// Copies every entry of one of the `outdated` maps. Throws if there is no room.
void migrate_map(const std::string& name, const BpfMap& former, BpfMap& map);

}  // namespace vx

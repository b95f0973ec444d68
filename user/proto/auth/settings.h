// The keys that sign adverts and BFD, and how strictly they are applied. user/config validates
// them.
#pragma once

#include <algorithm>
#include <optional>
#include <string_view>
#include <vector>

#include "proto/base/bytes.h"
#include "proto/base/time.h"

namespace vx::auth {

constexpr size_t kMostKeys = 8;
constexpr size_t kShortestSecret = 32;
constexpr size_t kLongestSecret = 64;
constexpr size_t kLongestBfdSecret = 20;

/// From the strictest to the most lenient.
enum class Mode : uint8_t { enforce, permissive, receive_only };

using vx::to_string;
constexpr std::array<std::string_view, 3> kModeNames{"enforce", "permissive", "receive-only"};
constexpr std::string_view to_string(Mode mode) { return kModeNames.at(static_cast<size_t>(mode)); }

struct Key {
  uint8_t id = 0;
  Bytes secret;  // Empty if the key is only for BFD, or if it could not be read for a saved copy.
  Bytes bfd_secret;

  bool operator==(const Key&) const = default;
};

struct Settings {
  std::vector<Key> keys;
  uint8_t active_key = 0;
  Mode mode = Mode::enforce;
  bool covers_bfd = true;
  /// A peer that cannot be challenged must have a clock that agrees with ours.
  bool checks_time = true;
  std::optional<Duration> time_window;

  bool operator==(const Settings&) const = default;

  /// Null unless there is such a key for adverts.
  const Key* find(uint8_t id) const {
    const auto found = std::ranges::find(keys, id, &Key::id);
    return found == keys.end() || found->secret.empty() ? nullptr : &*found;
  }
  bool signs() const { return mode != Mode::receive_only; }
  bool enforces() const { return mode == Mode::enforce; }
  Duration window(Duration advert_interval) const {
    return time_window.value_or(std::max<Duration>(5s, 3 * advert_interval));
  }
};

}  // namespace vx::auth

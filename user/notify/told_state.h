// The state that a group's hooks were last told. It is kept in the undo log, because the members of
// a group change state one by one, and so their own checkpoints do not show it.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "proto/base/text.h"
#include "proto/vrrp/transition.h"
#include "state/undo_log.h"

namespace vx {

class ToldState : Immovable {
 public:
  static constexpr std::string_view kUndoPrefix = "told ";

  ToldState(UndoLog& undo_log, const std::string& group)
      : undo_log_(undo_log), stem_(std::string(kUndoPrefix) + to_hex(group) + ' ') {
    for (size_t i = 0; i < vrrp::kStates && !group.empty(); i++) {
      const auto state = static_cast<vrrp::State>(i);
      if (!undo_log.inherit(entry(state))) continue;
      // A daemon that dies in `set` leaves two entries, and the older one may be either.
      is_in_doubt_ |= state_.has_value();
      set(state);
    }
  }
  ~ToldState() { set(std::nullopt); }

  /// Whether the hooks are known to have last heard another state, perhaps from an earlier daemon.
  bool differs_from(vrrp::State state) const { return is_in_doubt_ || (state_ && state_ != state); }

  void note(vrrp::State state) {
    is_in_doubt_ = false;
    set(state);
  }

 private:
  std::string entry(vrrp::State state) const { return stem_ + std::string(to_string(state)); }

  void set(std::optional<vrrp::State> state) {
    const std::optional<vrrp::State> former = std::exchange(state_, state);
    if (former == state) return;
    if (state) undo_log_.add(entry(*state));
    if (former) undo_log_.remove(entry(*former));
  }

  UndoLog& undo_log_;
  std::string stem_;
  std::optional<vrrp::State> state_;
  bool is_in_doubt_ = false;
};

}  // namespace vx

// A queue of deadlines, earliest first. It is a binary heap in one array, because when thousands of
// routers take over at once, walking a tree's scattered nodes costs more than the routers' own
// work.
#pragma once

#include <optional>
#include <tuple>
#include <vector>

#include "proto/base/time.h"

namespace vx {

/// Equal deadlines come in the order in which they were set.
template <typename Owner>
class TimerQueue {
 public:
  using Id = uint32_t;

  Id add(Owner& owner) {
    if (unused_.empty()) {
      unused_.push_back(static_cast<Id>(slots_.size()));
      slots_.emplace_back();
    }
    const Id id = unused_.back();
    unused_.pop_back();
    slots_[id].owner = &owner;
    return id;
  }

  void remove(Id id) {
    set(id, std::nullopt);
    unused_.push_back(id);
  }

  void set(Id id, Deadline deadline) {
    size_t place = slots_[id].place;
    if (deadline) {
      if (place != kNowhere && heap_[place].at == *deadline) return;
      if (place == kNowhere) {
        place = heap_.size();
        heap_.emplace_back();
      }
      settle({*deadline, turns_++, id}, place);
    } else if (place != kNowhere) {
      slots_[id].place = kNowhere;
      const Entry last = heap_.back();
      heap_.pop_back();
      if (last.id != id) settle(last, place);
    }
  }

  bool is_set(Id id) const { return slots_[id].place != kNowhere; }
  Deadline next() const { return heap_.empty() ? std::nullopt : Deadline(heap_.front().at); }

  /// If the first deadline is due, clears it and returns its owner. Otherwise returns null.
  Owner* take_due(TimePoint now) {
    if (!is_due(next(), now)) return nullptr;
    const Id id = heap_.front().id;
    set(id, std::nullopt);
    return slots_[id].owner;
  }

 private:
  static constexpr size_t kNowhere = SIZE_MAX;

  struct Slot {
    Owner* owner = nullptr;
    size_t place = kNowhere;
  };
  struct Entry {
    TimePoint at;
    uint64_t turn = 0;
    Id id = 0;

    bool precedes(const Entry& other) const {
      return std::tie(at, turn) < std::tie(other.at, other.turn);
    }
  };

  /// Moves the gap at `place` up or down to where `entry` belongs, and fills it.
  void settle(const Entry& entry, size_t place) {
    while (place > 0 && entry.precedes(heap_[(place - 1) / 2])) {
      put(heap_[(place - 1) / 2], place);
      place = (place - 1) / 2;
    }
    for (size_t child = 0; (child = 2 * place + 1) < heap_.size(); place = child) {
      if (child + 1 < heap_.size() && heap_[child + 1].precedes(heap_[child])) child++;
      if (!heap_[child].precedes(entry)) break;
      put(heap_[child], place);
    }
    put(entry, place);
  }

  void put(const Entry& entry, size_t place) {
    heap_[place] = entry;
    slots_[entry.id].place = place;
  }

  std::vector<Entry> heap_;
  std::vector<Slot> slots_;  // By Id.
  std::vector<Id> unused_;
  uint64_t turns_ = 0;
};

}  // namespace vx

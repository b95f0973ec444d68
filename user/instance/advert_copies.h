// Records whether a router sends a second copy of each advert from the interface's own MAC, because
// a rival did not hear the adverts from the virtual MAC. This is kept in the undo log, because if a
// restart stopped the copies, the rival would become Active again.
#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "proto/base/text.h"
#include "state/undo_log.h"

namespace vx {

class AdvertCopies : Immovable {
 public:
  static constexpr std::string_view kUndoPrefix = "copies ";
  static constexpr const char* kWarning =
      "another Active did not hear this router, so its adverts now also come from the interface's "
      "own MAC; unless protocol 112 was blocked, a switch, hypervisor or NIC drops frames from the "
      "virtual MAC, and every host needs virtual_mac = false";

  AdvertCopies(UndoLog& undo_log, const std::string& router)
      : undo_log_(undo_log),
        entry_(std::string(kUndoPrefix) + to_hex(router)),
        are_sent_(undo_log.inherit(entry_)) {}
  ~AdvertCopies() { set(false); }

  bool are_sent() const { return are_sent_; }
  void set(bool are_sent) {
    if (std::exchange(are_sent_, are_sent) == are_sent) return;
    are_sent ? undo_log_.add(entry_) : undo_log_.remove(entry_);
  }
  /// Returns true once after the copies have started, so that the start is logged once.
  bool take_news() { return !std::exchange(were_sent_, are_sent_) && are_sent_; }

 private:
  UndoLog& undo_log_;
  std::string entry_;
  bool are_sent_;
  bool were_sent_ = false;
};

}  // namespace vx

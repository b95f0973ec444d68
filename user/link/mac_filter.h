// Makes an interface pass up frames for a MAC that is not its own.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "link/link_traits.h"
#include "state/undo_log.h"
#include "sys/net/netlink.h"
#include "sys/net/sockets.h"

namespace vx {

/// An entry in the link's MAC filter. It outlasts the process, so that the virtual MAC keeps
/// working during a restart. If the driver refuses the entry, or someone else has already added it,
/// this class does nothing.
class MacFilter : Immovable {
 public:
  /// With no `mac` it makes the link promiscuous.
  MacFilter(Netlink& netlink, UndoLog& undo_log, uint32_t ifindex, std::optional<Mac> mac);
  ~MacFilter();

  /// Undoes an entry of the undo log, if it is of this kind.
  static void undo(Netlink& netlink, UndoLog& undo_log, const std::string& entry);

 private:
  std::string undo_entry() const;

  Netlink& netlink_;
  UndoLog& undo_log_;
  uint32_t ifindex_;
  std::optional<Mac> mac_;
  bool ours_ = false;
};

/// Receives frames for the virtual MACs of one link.
class MacReceiver : Immovable {
 public:
  MacReceiver(Netlink& netlink, UndoLog& undo_log, FrameSocket& frames, uint32_t ifindex)
      : netlink_(netlink), undo_log_(undo_log), frames_(frames), ifindex_(ifindex) {}

  /// Frames for `mac` are received for as long as the result exists.
  std::unique_ptr<Resource> listen_to(const Mac& mac, MacReception reception);

 private:
  Netlink& netlink_;
  UndoLog& undo_log_;
  FrameSocket& frames_;
  uint32_t ifindex_;
  std::weak_ptr<MacFilter> promiscuous_;
};

}  // namespace vx

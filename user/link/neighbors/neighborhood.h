// What the routers on one link share to learn about the other hosts there.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "link/neighbors/link_hearing.h"
#include "link/neighbors/reference_monitor.h"

namespace vx {

class Neighborhood : Immovable {
 public:
  Neighborhood(Loop& loop, Netlink& netlink, Sockets& sockets, const LinkCache& links,
               const BpfObject& object, Pinger& pinger, const FrameSocket& frames, uint32_t ifindex,
               NeighborIo::OnMessage on_message);

  NeighborIo& io() { return io_; }
  LinkHearing& hearing() { return hearing_; }
  /// The monitor lasts as long as it is held, which must not be longer than this.
  std::shared_ptr<ReferenceMonitor> monitor(const std::vector<Address>& hosts);

  /// Asks an Active's kernel, at `mac`, for one of its virtual addresses. One router's question
  /// serves for all that follow the same Active.
  void ask_active(const Address& active, const Address& vip, const std::optional<Mac>& mac);
  /// Whether that Active has answered a question that was asked at `time` or later.
  bool has_active_answered(const Address& active, TimePoint time) const;

 private:
  struct Question {
    Address vip;
    TimePoint asked_at;
    bool is_answered = false;
  };

  Loop& loop_;
  Pinger& pinger_;
  NeighborIo io_;
  LinkHearing hearing_;
  std::map<std::vector<Address>, std::weak_ptr<ReferenceMonitor>> monitors_;
  std::map<Address, Question> questions_;  // By Active.
  ListenerHandle answers_;
};

}  // namespace vx

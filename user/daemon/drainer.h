// `drain` and `resume`. Most Backups are silent, so the one proof of a healthy peer is that it
// takes over: an Active resigns, serves on meanwhile, and stays Active if nobody does.
#pragma once

#include "daemon/answer.h"
#include "daemon/fleet.h"

namespace vx::daemon {

class Drainer : Immovable {
 public:
  Drainer(const Services& services, const Fleet& fleet)
      : services_(services), fleet_(fleet), timer_(services.loop, [this] { advance(); }) {}

  /// `name` is a router's or a group's; with none it is every router. A router takes its group
  /// along.
  void drain(const std::optional<std::string>& name, bool force, const Reply& reply);
  void resume(const std::optional<std::string>& name, const Reply& reply);

 private:
  struct Attempt {
    std::vector<RouterId> routers;
    bool is_for_all = false;
    bool is_forced = false;
    Reply reply;
    size_t settled = 0;
  };

  /// Replies, and returns none, if the request cannot be taken.
  std::vector<VirtualRouter*> select(const std::optional<std::string>& name,
                                     const Reply& reply) const;
  void advance();
  void conclude(const Attempt& attempt) const;
  void answer(const Reply& reply, Answer answer) const;

  const Services& services_;
  const Fleet& fleet_;
  std::optional<Attempt> attempt_;
  Loop::Timer timer_;
};

}  // namespace vx::daemon

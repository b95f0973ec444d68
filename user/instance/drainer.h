// Implements `drain` and `resume`. Most Backups send nothing, so the only proof that a healthy peer
// exists is that it takes over. An Active therefore resigns, keeps serving meanwhile, and stays
// Active if no peer takes over.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "instance/answer.h"
#include "instance/instance_table.h"

namespace vx {

class Drainer : Immovable {
 public:
  Drainer(Loop& loop, const InstanceTable& instances, DrainList& drained)
      : loop_(loop),
        instances_(instances),
        drained_(drained),
        timer_(loop, [this] { advance(); }) {}

  /// `name` names a router or a group; with no name, every router is drained. Draining a router
  /// also drains the rest of its group.
  void drain(const std::optional<std::string>& name, bool force, bool persists, const Reply& reply);
  void resume(const std::optional<std::string>& name, const Reply& reply);

 private:
  struct Attempt {
    std::vector<InstanceId> routers;
    bool is_for_all = false;
    bool is_forced = false;
    bool persists = false;
    Reply reply;
    size_t settled = 0;
  };

  /// Returns the routers that `name` selects. If the request must be refused, it replies and
  /// returns none.
  std::vector<Instance*> select(const std::optional<std::string>& name, const Reply& reply) const;
  void advance();
  void conclude(const Attempt& attempt) const;
  void answer(const Reply& reply, Answer answer) const;

  Loop& loop_;
  const InstanceTable& instances_;
  DrainList& drained_;
  std::optional<Attempt> attempt_;
  Loop::Timer timer_;
};

}  // namespace vx

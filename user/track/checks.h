// All the health checks of a daemon.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "track/check.h"

namespace vx {

class Checks : Immovable {
 public:
  Checks(Loop& loop, UndoLog& undo_log, const ProbeFactory& probes, Check::OnChange on_change)
      : clock_(loop.clock()),
        undo_log_(undo_log),
        probes_(probes),
        on_change_(std::move(on_change)),
        task_(loop, [this] { host_changed(); }) {}

  /// Adds and changes checks. A new check that is among `trusted` starts as healthy, so that a
  /// single bad run cannot move an address.
  void configure(const std::vector<health::Settings>& checks, const std::set<std::string>& trusted);
  /// Removes the checks that the latest configuration lacks. Call it once no router tracks them.
  void drop_unwanted();
  void clear() { all_.clear(); }
  /// Links or addresses may have changed.
  void host_changed_soon() { task_.post(); }

  const Check* find(const std::string& name) const;
  const std::map<std::string, Check>& all() const { return all_; }
  health::Effect effect_of(const std::vector<health::Tracked>& tracked) const;
  /// As Check::proves_healthy_since, for those of `tracked` that hand over.
  bool prove_healthy_since(const std::vector<health::Tracked>& tracked, TimePoint time);

 private:
  void host_changed();

  const Clock& clock_;
  UndoLog& undo_log_;
  const ProbeFactory& probes_;
  Check::OnChange on_change_;
  std::map<std::string, Check> all_;
  std::set<std::string> wanted_;
  Loop::Task task_;
};

}  // namespace vx

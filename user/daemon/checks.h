// All the health checks of a daemon.
#pragma once

#include "daemon/check.h"

namespace vx::daemon {

class Checks : Immovable {
 public:
  explicit Checks(const Services& services)
      : services_(services), chore_(services.loop, [this] { heed_host(); }) {}

  /// Adds and changes checks. A new one among `trusted` cannot move an address by one bad run.
  void configure(const std::vector<health::Settings>& checks, const std::set<std::string>& trusted);
  /// Ends those that the last configuration lacked, once no router tracks them.
  void drop_unwanted();
  void clear() { all_.clear(); }
  /// Links or addresses may have changed.
  void heed_host_soon() { chore_.post(); }

  const Check* find(const std::string& name) const;
  const std::map<std::string, Check>& all() const { return all_; }
  health::Effect effect_of(const std::vector<health::Tracked>& tracked) const;

 private:
  void heed_host();

  const Services& services_;
  std::map<std::string, Check> all_;
  std::set<std::string> wanted_;
  Loop::Chore chore_;
};

}  // namespace vx::daemon

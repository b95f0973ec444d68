// Holds all the routers of a daemon, and changes them from one configuration to the next.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "instance/interface_instances.h"

namespace vx {

struct ReloadCounts {
  size_t added = 0;
  size_t changed = 0;
  size_t removed = 0;
};

/// The refusal of a command whose name selects nothing.
std::string no_such_router(const std::optional<std::string>& name);

class InstanceTable : Immovable {
 public:
  /// Applies the keys that belong to no router or check. It is called before the routers change.
  using ApplyTopLevel = std::function<void(const config::Config&)>;

  InstanceTable(Loop& loop, const LinkCache& links, InterfaceTable& interfaces, Checks& checks,
                const DrainList& drained, MakeInstance make_instance,
                ApplyTopLevel apply_top_level);

  /// Starts every router before it returns.
  void start(const config::Config& config);
  /// If a router that is running now could not run under `next`, returns the reason.
  std::optional<std::string> objection(const config::Config& next) const;
  /// Changes to `next` over several turns of the loop. Only one change can be under way. The
  /// routers that `next` lacks hand over first, so that others can have their addresses. `done` is
  /// not called if `stop` comes first.
  ReloadCounts apply(std::shared_ptr<const config::Config> next, Loop::Callback done);
  bool is_applying() const { return next_ != nullptr; }
  void stop();
  bool has_stopped() const;

  void check_changed(const std::string& check) const;
  void stalled(Duration length, TimePoint now) const;
  /// Gives every router the longest possible lease, because the daemon is about to exit and leave
  /// the kernel serving.
  void renew_leases();
  void add_to(OwnedResources& owned) const;

  /// In the configuration's order.
  const std::vector<InstanceId>& order() const { return order_; }
  Instance* find(const InstanceId& id) const;
  /// The routers that a command is for: all, or the named router or group. A router brings its
  /// whole group.
  std::vector<Instance*> select(const std::optional<std::string>& name) const;

  template <typename Visit>
  void each(Visit visit) const {
    for (const auto& [name, on_interface] : by_interface_) {
      for (const auto& [key, instance] : on_interface.all()) visit(*instance);
    }
  }

 private:
  using Plan = std::map<std::string, InterfaceInstances::Wanted>;

  static Plan plan_for(const config::Config& config);
  std::optional<std::string> objection_to_groups(const config::Config& next) const;
  void configure_shared(const config::Config& config);
  /// The checks that `config` gives to routers that are Active now.
  std::set<std::string> checks_of_active_routers(const config::Config& config) const;
  void configure_next_interface(Plan& plan);
  void remove(const InstanceId& id);
  void advance();
  void finish_applying();

  Loop& loop_;
  const LinkCache& links_;
  InterfaceTable& interfaces_;
  Checks& checks_;
  const DrainList& drained_;
  MakeInstance make_instance_;
  ApplyTopLevel apply_top_level_;
  std::map<std::string, InterfaceInstances> by_interface_;
  std::vector<InstanceId> order_;

  // These are in use while a configuration is being applied.
  std::shared_ptr<const config::Config> next_;
  std::vector<InstanceId> removed_;
  Plan plan_;
  bool is_configured_ = false;  // What is left is to let go of unused interfaces.
  Loop::Callback done_;
  Loop::Timer poll_timer_;
  Loop::Task task_;
};

}  // namespace vx

// All the routers of a daemon, and the way from one configuration to the next.
#pragma once

#include "config/config.h"
#include "daemon/holdings.h"
#include "daemon/interfaces.h"

namespace vx::daemon {

/// What makes a router the same one from one configuration to the next.
struct RouterId {
  std::string interface;
  Interface::Key key;

  static RouterId of(const vrrp::Settings& settings) {
    return {settings.interface, {settings.family(), settings.vrid}};
  }
  auto operator<=>(const RouterId&) const = default;
};

struct Difference {
  size_t added = 0;
  size_t changed = 0;
  size_t removed = 0;
};

class Fleet : Immovable {
 public:
  explicit Fleet(Services& services);
  /// Starts every router before it returns.
  void start(const config::Config& config);

  /// Why a router that runs now could not under `next`, if that is so.
  std::optional<std::string> objection(const config::Config& next) const;
  /// One at a time. Routers that `next` lacks hand over first, so that others can have their
  /// addresses. `done` is not called if `stop` comes before it.
  Difference apply(std::shared_ptr<const config::Config> next, Loop::Callback done);
  void stop();
  bool has_stopped() const;

  /// Tries again what has failed, and picks up what depends only on time passing.
  void tick();
  void stalled(Duration length, TimePoint now);
  /// For a daemon that is about to leave the kernel to itself.
  void renew_leases();

  Holdings holdings() const;
  /// In the configuration's order.
  const std::vector<RouterId>& order() const { return order_; }
  VirtualRouter* find(const RouterId& id) const;

 private:
  using Plan = std::map<std::string, Interface::Wanted>;

  static Plan plan_for(const config::Config& config);
  std::optional<std::string> objection_to_groups(const config::Config& next) const;
  void set_shared(const config::Config& config);
  /// The checks that `config` gives to routers that are Active now.
  std::set<std::string> serving_checks(const config::Config& config) const;
  void configure_next(Plan& plan);
  void advance();

  Services& services_;
  Interfaces& interfaces_;
  std::vector<RouterId> order_;

  // While a configuration is being applied.
  std::shared_ptr<const config::Config> next_;
  std::vector<RouterId> leavers_;
  Plan plan_;
  Loop::Callback done_;
  Loop::Timer leavers_timer_;
  Loop::Chore chore_;
};

}  // namespace vx::daemon

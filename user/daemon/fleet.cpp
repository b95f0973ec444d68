#include "daemon/fleet.h"

#include "daemon/checks.h"
#include "daemon/drain_list.h"
#include "daemon/metrics_server.h"
#include "daemon/readiness.h"
#include "offload/switches.h"

namespace vx::daemon {
namespace {

constexpr Duration kLeaverPoll = 2ms;
constexpr size_t kFewAddresses = 16;

// No shorter than any router's own lease, nor than a few of the renewals.
Duration pacer_lease(const config::Config& config) {
  Duration lease = 3s;
  for (const auto& router : config.routers) lease = std::max(lease, router.lease());
  return lease;
}

// At most a hundred renewals a second.
Duration address_renewal(const config::Config& config) {
  return std::max<Duration>(2s, config.address_count() * 10ms);
}

}  // namespace

Fleet::Fleet(Services& services)
    : services_(services),
      interfaces_(services.interfaces),
      leavers_timer_(services.loop, [this] { chore_.post(); }),
      chore_(services.loop, [this] { advance(); }) {}

void Fleet::start(const config::Config& config) {
  set_shared(config);
  for (Plan plan = plan_for(config); !plan.empty();) configure_next(plan);
}

Fleet::Plan Fleet::plan_for(const config::Config& config) {
  Plan plan;
  for (const vrrp::Settings& settings : config.routers)
    plan[settings.interface].push_back(&settings);
  return plan;
}

void Fleet::set_shared(const config::Config& config) {
  offload::set_switches(services_.object, config);
  services_.bfd.set_lease(pacer_lease(config));
  services_.address_renewal = address_renewal(config);
  services_.has_many_addresses = config.address_count() > kFewAddresses;
  services_.metrics.listen_on(config.metrics);
  interfaces_.set_options(LinkOptions::of(config));
  services_.teams.set_hooks(config.group_hooks);
  services_.checks.configure(config.checks, serving_checks(config));
  order_.clear();
  std::ranges::transform(config.routers, std::back_inserter(order_), RouterId::of);
}

std::set<std::string> Fleet::serving_checks(const config::Config& config) const {
  std::set<std::string> names;
  for (const vrrp::Settings& settings : config.routers) {
    const VirtualRouter* router = settings.checks.empty() ? nullptr : find(RouterId::of(settings));
    if (!router || router->state() != vrrp::State::active) continue;
    for (const health::Tracked& check : settings.checks) names.insert(check.name);
  }
  return names;
}

void Fleet::configure_next(Plan& plan) {
  const auto step = plan.extract(plan.begin());
  interfaces_.open(step.key()).configure(step.mapped());
}

std::optional<std::string> Fleet::objection(const config::Config& next) const {
  for (const auto& [name, wanted] : plan_for(next)) {
    const Interface* interface = interfaces_.find(name);
    if (auto objection = interface ? interface->objection(wanted) : std::nullopt) return objection;
  }
  return objection_to_groups(next);
}

// A member that cannot serve takes its whole group out of service.
std::optional<std::string> Fleet::objection_to_groups(const config::Config& next) const {
  std::set<std::string> running;
  for (const vrrp::Settings& settings : next.routers) {
    const VirtualRouter* router = settings.group.empty() ? nullptr : find(RouterId::of(settings));
    if (router && router->is_running() && !router->is_drained()) running.insert(settings.group);
  }
  for (const vrrp::Settings& settings : next.routers) {
    const VirtualRouter* router = find(RouterId::of(settings));
    if (!running.contains(settings.group) || (router && router->settings().group == settings.group))
      continue;
    const auto fault =
        services_.drained.has(settings)
            ? "it is drained"
            : find_any_fault(settings, services_.inventory, borrowed_addresses({&settings}));
    if (fault)
      return fmt::format("{} would stop its group {}: {}", settings.name, settings.group, *fault);
  }
  return std::nullopt;
}

Difference Fleet::apply(std::shared_ptr<const config::Config> next, Loop::Callback done) {
  next_ = std::move(next);
  done_ = std::move(done);
  Difference difference;
  std::set<RouterId> unwanted(order_.begin(), order_.end());
  for (const vrrp::Settings& settings : next_->routers) {
    const RouterId id = RouterId::of(settings);
    unwanted.erase(id);
    const VirtualRouter* router = find(id);
    if (!router) difference.added++;
    if (router && router->configured() != settings) difference.changed++;
  }
  leavers_.assign(unwanted.begin(), unwanted.end());
  difference.removed = leavers_.size();
  for (const RouterId& id : leavers_) find(id)->stop("removed from the configuration");
  chore_.post();
  return difference;
}

// One step of many.
void Fleet::advance() {
  if (!next_) return;
  if (!leavers_.empty()) {
    const RouterId& id = leavers_.back();
    if (!find(id)->has_stopped()) {
      leavers_timer_.set(Clock::now() + kLeaverPoll);
      return;
    }
    interfaces_.at(id.interface).remove(id.key);
    leavers_.pop_back();
  } else if (plan_.empty()) {
    set_shared(*next_);
    plan_ = plan_for(*next_);
  } else {
    configure_next(plan_);
    if (plan_.empty()) {
      next_.reset();
      services_.checks.drop_unwanted();
      interfaces_.drop_finished();
      std::exchange(done_, {})();
      return;
    }
  }
  chore_.post();
}

void Fleet::stop() {
  plan_.clear();
  next_.reset();
  interfaces_.each_router([](VirtualRouter& router) { router.stop("asked to stop"); });
}

bool Fleet::has_stopped() const {
  return std::ranges::all_of(interfaces_.all(), [](const auto& entry) {
    return std::ranges::all_of(entry.second.routers(),
                               [](const auto& router) { return router.second.has_stopped(); });
  });
}

void Fleet::renew_leases() {
  for (auto& [name, interface] : interfaces_.all()) interface.renew_leases();
  services_.bfd.renew_lease();
}

void Fleet::tick() {
  if (!next_) interfaces_.drop_finished();
  for (auto& [name, interface] : interfaces_.all()) interface.reconcile_soon();
}

void Fleet::stalled(Duration length, TimePoint now) {
  interfaces_.each_router([&](VirtualRouter& router) { router.router().stalled(length, now); });
}

Holdings Fleet::holdings() const {
  Holdings holdings{.routing = services_.routes.held()};
  for (const auto& [name, interface] : interfaces_.all()) {
    if (const Port* port = interface.port())
      holdings.links.insert({port->ifindex(), port->bypass_ifindex()});
  }
  interfaces_.each_router([&](const VirtualRouter& router) { router.add_to(holdings); });
  return holdings;
}

VirtualRouter* Fleet::find(const RouterId& id) const {
  Interface* interface = interfaces_.find(id.interface);
  if (!interface) return nullptr;
  const auto router = interface->routers().find(id.key);
  return router == interface->routers().end() ? nullptr : &router->second;
}

}  // namespace vx::daemon

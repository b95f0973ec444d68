#include "daemon/fleet.h"

#include "offload/switches.h"

namespace vx::daemon {
namespace {

constexpr Duration kLeaverPoll = 2ms;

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

Fleet::Fleet(Services& services, const config::Config& config)
    : services_(services),
      leavers_timer_(services.loop, [this] { chore_.post(); }),
      chore_(services.loop, [this] { advance(); }) {
  set_shared(config);
  for (Plan plan = plan_for(config); !plan.empty();) configure_next(config.attach, plan);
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
  order_.clear();
  std::ranges::transform(config.routers, std::back_inserter(order_), RouterId::of);
}

void Fleet::configure_next(config::Attach attach, Plan& plan) {
  const auto step = plan.extract(plan.begin());
  interfaces_.try_emplace(step.key(), services_, step.key())
      .first->second.configure(attach, step.mapped());
}

std::optional<std::string> Fleet::objection(const config::Config& next) const {
  for (const auto& [name, wanted] : plan_for(next)) {
    const auto found = interfaces_.find(name);
    if (found == interfaces_.end()) continue;
    if (auto objection = found->second.objection(wanted)) return objection;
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
    if (router && router->settings() != settings) difference.changed++;
  }
  leavers_.assign(unwanted.begin(), unwanted.end());
  difference.removed = leavers_.size();
  for (const RouterId& id : leavers_)
    interfaces_.at(id.interface).routers().at(id.key).stop("removed from the configuration");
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
    configure_next(next_->attach, plan_);
    if (plan_.empty()) {
      next_.reset();
      drop_finished_interfaces();
      std::exchange(done_, {})();
      return;
    }
  }
  chore_.post();
}

void Fleet::stop() {
  plan_.clear();
  next_.reset();
  for (auto& [name, interface] : interfaces_) {
    for (auto& [key, router] : interface.routers()) router.stop("asked to stop");
  }
}

bool Fleet::has_stopped() const {
  return std::ranges::all_of(interfaces_, [](const auto& entry) {
    return std::ranges::all_of(entry.second.routers(),
                               [](const auto& router) { return router.second.has_stopped(); });
  });
}

// All let go before any attaches, in case two links have swapped names.
void Fleet::heed(const std::set<std::string>& changed) {
  for (const std::string& name : changed) {
    const auto found = interfaces_.find(name);
    if (found != interfaces_.end()) found->second.heed_change();
  }
}

void Fleet::renew_leases() {
  for (auto& [name, interface] : interfaces_) interface.renew_leases();
  services_.bfd.renew_lease();
}

void Fleet::tick() {
  if (!next_) drop_finished_interfaces();
  for (auto& [name, interface] : interfaces_) interface.reconcile_soon();
}

void Fleet::drop_finished_interfaces() {
  for (auto entry = interfaces_.begin(); entry != interfaces_.end();)
    entry = entry->second.is_finished() ? interfaces_.erase(entry) : std::next(entry);
}

void Fleet::stalled(Duration length, TimePoint now) {
  for (auto& [name, interface] : interfaces_) {
    for (auto& [key, router] : interface.routers()) router.router().stalled(length, now);
  }
}

Holdings Fleet::holdings() const {
  Holdings holdings;
  for (const auto& [name, interface] : interfaces_) {
    if (!interface.port()) continue;
    const uint32_t ifindex = interface.port()->ifindex();
    holdings.links.insert(ifindex);
    for (const auto& [key, router] : interface.routers()) {
      if (!router.is_present()) continue;
      holdings.routers.emplace(ifindex, key.first, key.second);
      for (const Prefix& prefix : router.settings().addresses)
        holdings.addresses.emplace(ifindex, prefix.address);
    }
  }
  return holdings;
}

const VirtualRouter* Fleet::find(const RouterId& id) const {
  const auto interface = interfaces_.find(id.interface);
  if (interface == interfaces_.end()) return nullptr;
  const auto router = interface->second.routers().find(id.key);
  return router == interface->second.routers().end() ? nullptr : &router->second;
}

}  // namespace vx::daemon

#include "instance/instance_table.h"

#include <algorithm>
#include <utility>

#include "config/wording.h"
#include "link/readiness.h"

namespace vx {
namespace {

constexpr Duration kStopPoll = 2ms;

}  // namespace

InstanceTable::InstanceTable(Loop& loop, const LinkCache& links, InterfaceTable& interfaces,
                             Checks& checks, const DrainList& drained, MakeInstance make_instance,
                             ApplyTopLevel apply_top_level)
    : loop_(loop),
      links_(links),
      interfaces_(interfaces),
      checks_(checks),
      drained_(drained),
      make_instance_(std::move(make_instance)),
      apply_top_level_(std::move(apply_top_level)),
      poll_timer_(loop, [this] { task_.post(); }),
      task_(loop, [this] { advance(); }) {}

void InstanceTable::start(const config::Config& config) {
  configure_shared(config);
  for (Plan plan = plan_for(config); !plan.empty();) configure_next_interface(plan);
}

InstanceTable::Plan InstanceTable::plan_for(const config::Config& config) {
  Plan plan;
  for (const vrrp::Settings& settings : config.routers)
    plan[settings.interface].push_back(&settings);
  return plan;
}

void InstanceTable::configure_shared(const config::Config& config) {
  apply_top_level_(config);
  checks_.configure(config.checks, checks_of_active_routers(config));
  order_.clear();
  std::ranges::transform(config.routers, std::back_inserter(order_), InstanceId::of);
}

std::set<std::string> InstanceTable::checks_of_active_routers(const config::Config& config) const {
  std::set<std::string> names;
  for (const vrrp::Settings& settings : config.routers) {
    const Instance* router = settings.checks.empty() ? nullptr : find(InstanceId::of(settings));
    if (!router || router->state() != vrrp::State::active) continue;
    for (const health::Tracked& check : settings.checks) names.insert(check.name);
  }
  return names;
}

void InstanceTable::configure_next_interface(Plan& plan) {
  const auto step = plan.extract(plan.begin());
  by_interface_.try_emplace(step.key(), loop_.clock(), interfaces_.open(step.key()))
      .first->second.configure(step.mapped(), make_instance_);
}

void InstanceTable::remove(const InstanceId& id) {
  InterfaceInstances& on_interface = by_interface_.at(id.interface);
  on_interface.remove(id.key);
  if (on_interface.all().empty()) by_interface_.erase(id.interface);
}

std::optional<std::string> InstanceTable::objection(const config::Config& next) const {
  for (const auto& [name, wanted] : plan_for(next)) {
    const auto found = by_interface_.find(name);
    if (found == by_interface_.end()) continue;
    if (auto objection = found->second.objection(wanted, links_)) return objection;
  }
  return objection_to_groups(next);
}

// A member that cannot serve takes its whole group out of service. So a reload may not add such a
// member to a running group.
std::optional<std::string> InstanceTable::objection_to_groups(const config::Config& next) const {
  std::set<std::string> running;
  for (const vrrp::Settings& settings : next.routers) {
    const Instance* router = settings.group.empty() ? nullptr : find(InstanceId::of(settings));
    if (router && router->is_running() && !router->is_drained()) running.insert(settings.group);
  }
  for (const vrrp::Settings& settings : next.routers) {
    const Instance* router = find(InstanceId::of(settings));
    if (!running.contains(settings.group) || (router && router->settings().group == settings.group))
      continue;
    const auto fault = drained_.has(settings)
                           ? "it is drained"
                           : find_any_fault(settings, links_, unowned_vips({&settings}));
    if (fault)
      return fmt::format("{} would stop its group {}: {}", settings.name, settings.group, *fault);
  }
  return std::nullopt;
}

ReloadCounts InstanceTable::apply(std::shared_ptr<const config::Config> next, Loop::Callback done) {
  next_ = std::move(next);
  done_ = std::move(done);
  is_configured_ = false;
  ReloadCounts counts;
  std::set<InstanceId> unwanted(order_.begin(), order_.end());
  for (const vrrp::Settings& settings : next_->routers) {
    const InstanceId id = InstanceId::of(settings);
    unwanted.erase(id);
    const Instance* router = find(id);
    if (!router) counts.added++;
    if (router && router->configured() != settings) counts.changed++;
  }
  removed_.assign(unwanted.begin(), unwanted.end());
  counts.removed = removed_.size();
  for (const InstanceId& id : removed_) find(id)->remove();
  task_.post();
  return counts;
}

// Takes one step towards the next configuration, and schedules the following step.
void InstanceTable::advance() {
  if (!next_) return;
  if (!removed_.empty()) {
    const InstanceId& id = removed_.back();
    if (!find(id)->has_stopped()) {
      poll_timer_.set(loop_.now() + kStopPoll);
      return;
    }
    remove(id);
    removed_.pop_back();
  } else if (!is_configured_) {
    if (plan_.empty()) {
      configure_shared(*next_);
      plan_ = plan_for(*next_);
    } else {
      configure_next_interface(plan_);
    }
    is_configured_ = plan_.empty();
    if (is_configured_) checks_.drop_unwanted();
  } else if (!interfaces_.drop_one_finished()) {
    finish_applying();
    return;
  }
  task_.post();
}

void InstanceTable::finish_applying() {
  next_.reset();
  each([](Instance& instance) { instance.reloaded(); });
  std::exchange(done_, {})();
}

void InstanceTable::stop() {
  plan_.clear();
  next_.reset();
  each([](Instance& instance) { instance.stop("asked to stop"); });
}

bool InstanceTable::has_stopped() const {
  return std::ranges::all_of(by_interface_, [](const auto& on_interface) {
    return std::ranges::all_of(on_interface.second.all(),
                               [](const auto& entry) { return entry.second->has_stopped(); });
  });
}

void InstanceTable::check_changed(const std::string& check) const {
  each([&](Instance& instance) {
    if (std::ranges::count(instance.settings().checks, check, &health::Tracked::name) != 0)
      instance.reconcile_soon();
  });
}

void InstanceTable::stalled(Duration length, TimePoint now) const {
  each([&](Instance& instance) { instance.router().stalled(length, now); });
}

void InstanceTable::renew_leases() {
  for (auto& [name, on_interface] : by_interface_) on_interface.renew_leases();
}

void InstanceTable::add_to(OwnedResources& owned) const {
  each([&](const Instance& instance) { instance.add_to(owned); });
}

std::string no_such_router(const std::optional<std::string>& name) {
  return fmt::format("no router or group is named {}; `vrrp-xdp status` lists them",
                     config::quote(name.value_or("")));
}

std::vector<Instance*> InstanceTable::select(const std::optional<std::string>& name) const {
  std::vector<Instance*> routers;
  std::set<std::string> groups;
  for (const InstanceId& id : order_) {
    Instance* router = find(id);
    if (!router || router->is_stopping()) continue;
    routers.push_back(router);
    const vrrp::Settings& settings = router->settings();
    if (!settings.group.empty() && (settings.name == name || settings.group == name))
      groups.insert(settings.group);
  }
  std::erase_if(routers, [&](const Instance* router) {
    return name && router->settings().name != name && !groups.contains(router->settings().group);
  });
  return routers;
}

Instance* InstanceTable::find(const InstanceId& id) const {
  const auto found = by_interface_.find(id.interface);
  return found == by_interface_.end() ? nullptr : found->second.find(id.key);
}

}  // namespace vx

#include "track/checks.h"

namespace vx {

void Checks::configure(const std::vector<health::Settings>& checks,
                       const std::set<std::string>& trusted) {
  wanted_.clear();
  for (const health::Settings& settings : checks) {
    wanted_.insert(settings.name);
    all_.try_emplace(settings.name, clock_, undo_log_, probes_, on_change_, settings,
                     trusted.contains(settings.name))
        .first->second.reconfigure(settings);
  }
}

void Checks::drop_unwanted() {
  std::erase_if(all_, [this](const auto& entry) { return !wanted_.contains(entry.first); });
}

void Checks::host_changed() {
  for (auto& [name, check] : all_) check.host_changed();
}

const Check* Checks::find(const std::string& name) const {
  const auto found = all_.find(name);
  return found == all_.end() ? nullptr : &found->second;
}

health::Effect Checks::effect_of(const std::vector<health::Tracked>& tracked) const {
  return health::effect_of(tracked, [this](const std::string& name) {
    const Check* check = find(name);
    return check ? &check->verdict() : nullptr;
  });
}

bool Checks::prove_healthy_since(const std::vector<health::Tracked>& tracked, TimePoint time) {
  bool all_do = true;
  for (const health::Tracked& check : tracked) {
    const auto found = check.hands_over ? all_.find(check.name) : all_.end();
    if (found != all_.end()) all_do &= found->second.proves_healthy_since(time, check.invert);
  }
  return all_do;
}

}  // namespace vx

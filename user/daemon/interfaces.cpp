#include "daemon/interfaces.h"

namespace vx::daemon {

Interface& Interfaces::open(const std::string& name) {
  return all_.try_emplace(name, services_, name).first->second;
}

Interface* Interfaces::find(const std::string& name) {
  const auto found = all_.find(name);
  return found == all_.end() ? nullptr : &found->second;
}

// All let go before any attaches, in case two links have swapped names.
void Interfaces::heed(const std::set<std::string>& changed) {
  bool any_reserved = false;
  for (const std::string& name : changed) {
    Interface* interface = find(name);
    if (interface) interface->heed_change();
    any_reserved |= interface && interface->is_reserved();
  }
  if (!any_reserved) return;
  for (auto& [name, interface] : all_) {
    if (interface.reaches_into(changed)) interface.reconcile_soon();
  }
}

void Interfaces::drop_finished() {
  for (auto entry = all_.begin(); entry != all_.end();)
    entry = entry->second.is_finished() ? all_.erase(entry) : std::next(entry);
}

}  // namespace vx::daemon

#include "daemon/interfaces.h"

namespace vx::daemon {

Interface& Interfaces::open(const std::string& name) {
  return all_.try_emplace(name, services_, name).first->second;
}

std::shared_ptr<offload::Bypass> Interfaces::bypass() {
  std::shared_ptr<offload::Bypass> shared = bypass_.lock();
  if (!shared)
    bypass_ = shared = std::make_shared<offload::Bypass>(services_.netlink, services_.object);
  return shared;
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
  // Frames that are sent into a broken bypass are lost.
  const bool has_bypass_changed =
      changed.contains(offload::Bypass::kNearName) || changed.contains(offload::Bypass::kFarName);
  if (!any_reserved && !has_bypass_changed) return;
  for (auto& [name, interface] : all_) {
    const bool is_bypassed = interface.port() && interface.port()->bypass_ifindex() != 0;
    if (interface.reaches_into(changed) || (has_bypass_changed && is_bypassed))
      interface.reconcile_soon();
  }
}

void Interfaces::drop_finished() {
  for (auto entry = all_.begin(); entry != all_.end();)
    entry = entry->second.is_finished() ? all_.erase(entry) : std::next(entry);
}

}  // namespace vx::daemon

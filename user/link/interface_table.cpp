#include "link/interface_table.h"

#include <algorithm>

namespace vx {

Interface& InterfaceTable::open(const std::string& name) {
  return all_.try_emplace(name, loop_, links_, attach_, options_, name).first->second;
}

Interface* InterfaceTable::find(const std::string& name) {
  const auto found = all_.find(name);
  return found == all_.end() ? nullptr : &found->second;
}

// Every interface lets go of its old link before any attaches, in case two links swapped names.
void InterfaceTable::links_changed(const std::set<std::string>& names) {
  bool any_reserved = false;
  for (const std::string& name : names) {
    Interface* interface = find(name);
    if (interface) interface->link_changed();
    any_reserved |= interface && interface->is_reserved();
  }
  // Frames that are sent into a broken bypass are lost.
  const bool has_bypass_changed =
      names.contains(Bypass::kNearName) || names.contains(Bypass::kFarName);
  if (!any_reserved && !has_bypass_changed) return;
  for (auto& [name, interface] : all_) {
    const bool is_bypassed = interface.attached() && interface.attached()->bypass_ifindex() != 0;
    if (interface.depends_on(names) || (has_bypass_changed && is_bypassed))
      interface.reconcile_soon();
  }
}

void InterfaceTable::bfd_fell_silent(uint32_t ifindex) {
  const Link* link = links_.find(ifindex);
  if (Interface* interface = link ? find(link->name) : nullptr) interface->bfd_fell_silent();
}

void InterfaceTable::bfd_alarm(const BfdAlarm& alarm) {
  const Link* link = links_.find(alarm.ifindex);
  if (Interface* interface = link ? find(link->name) : nullptr) interface->bfd_alarm(alarm);
}

void InterfaceTable::reconcile_soon() {
  for (auto& [name, interface] : all_) interface.reconcile_soon();
}

bool InterfaceTable::drop_one_finished() {
  const auto finished =
      std::ranges::find_if(all_, [](auto& entry) { return entry.second.is_finished(); });
  if (finished == all_.end()) return false;
  all_.erase(finished);
  return true;
}

void InterfaceTable::add_to(OwnedResources& owned) const {
  for (const auto& [name, interface] : all_) {
    if (const AttachedLink* attached = interface.attached())
      owned.links.insert({attached->ifindex(), attached->bypass_ifindex()});
  }
}

}  // namespace vx

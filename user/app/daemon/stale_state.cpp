#include "app/daemon/stale_state.h"

#include <functional>
#include <map>
#include <set>
#include <string>

#include "app/daemon/handover.h"
#include "instance/advert_copies.h"
#include "instance/instance_id.h"
#include "notify/hook_queue.h"
#include "notify/told_state.h"
#include "state/maps/checkpoint_store.h"
#include "track/check.h"
#include "vip/host_addresses.h"
#include "vip/local_mac_entry.h"
#include "vip/static_keeper.h"

namespace vx {
namespace {

const Link* find_pacer(const LinkCache& links) {
  const Link* link = links.find(Pacer::kShaperName);
  return link && link->kind == "veth" ? link : nullptr;
}

// The saved configuration has no keys, so each router gets those that it has now.
void give_current_keys(std::vector<vrrp::Settings>& saved,
                       const std::vector<vrrp::Settings>& current) {
  std::map<InstanceId, const vrrp::Settings*> by_id;
  for (const vrrp::Settings& router : current) by_id[InstanceId::of(router)] = &router;
  for (vrrp::Settings& router : saved) {
    if (const auto found = by_id.find(InstanceId::of(router)); found != by_id.end())
      router.auth = found->second->auth;
  }
}

template <typename Value>
void erase_unused(const Map<vx_router_key, Value>& map, const OwnedResources& kept) {
  for (const vx_router_key& key : map.keys()) {
    if (!kept.routers.contains({key.ifindex, key.ip_version, key.vrid})) map.erase(key);
  }
}

}  // namespace

StaleState::StaleState(const System& system, LinkCache& links, RuntimeDirs& dirs,
                       const PinDirectory& pins)
    : system_(system), links_(links), dirs_(dirs), pins_(pins) {
  links.update();
  const Link* mark = find_pacer(links);
  if (mark && !system.files.are_same(mark->alias, dirs.run_dir()) &&
      system.files.is_locked(mark->alias)) {
    throw Error(
        fmt::format("another vrrp-xdp is running in this network namespace, with --run-dir {}; "
                    "stop it, or add these routers to its configuration",
                    mark->alias));
  }
}

// The addresses are removed before the programs that fence them.
bool StaleState::remove_all(const std::vector<vrrp::Settings>& routers) {
  auto saved = dirs_.saved_config().load();
  if (saved) give_current_keys(saved->routers, routers);
  hand_over_for_dead_daemon(system_, links_, pins_, saved ? saved->routers : routers);
  bool found = remove_routing({});
  found |= remove_addresses({});
  found |= remove_programs({});
  if (const Link* pacer = find_pacer(links_))
    found |= system_.netlink.delete_link(pacer->index) == 0;
  pins_.unpin_all();
  dirs_.saved_config().remove();
  links_.update();
  return found || saved;
}

std::optional<config::Config> StaleState::former_config(const BpfObject& object,
                                                        const config::Config& next) const {
  auto former = dirs_.saved_config().load();
  if (!former || former->text == next.text) return std::nullopt;
  const auto carries_on = [&](const vrrp::Settings& router) {
    const Link* link = links_.find(router.interface);
    return link && CheckpointStore(system_.clock, object).restore(router, link->index);
  };
  // A daemon that died in a reload has routers that the saved configuration lacks.
  std::set<InstanceId> saved;
  for (const vrrp::Settings& router : former->routers) saved.insert(InstanceId::of(router));
  for (const vrrp::Settings& router : next.routers) {
    if (!saved.contains(InstanceId::of(router)) && carries_on(router)) return std::nullopt;
  }
  std::erase_if(former->routers, std::not_fn(carries_on));
  give_current_keys(former->routers, next.routers);
  former->bfd_keys = next.bfd_keys;
  return former->routers.empty() ? std::nullopt : former;
}

void StaleState::remove_unused(const BpfObject& object, const OwnedResources& kept) {
  remove_routing(kept);
  remove_addresses(kept);
  for (const vx_address_key& key : object.addresses().keys()) {
    if (!kept.addresses.contains({key.ifindex, from_kernel(key.address)}))
      object.addresses().erase(key);
  }
  erase_unused(object.routers(), kept);
  erase_unused(object.quorums(), kept);
  erase_unused(object.vrids(), kept);
  erase_unused(object.claims(), kept);
  erase_unused(object.records(), kept);
  for (const uint32_t ifindex : object.egress().keys()) {
    if (!kept.links.contains(ifindex)) object.egress().erase(ifindex);
  }
  remove_programs(kept);
}

bool StaleState::remove_routing(const OwnedResources& kept) const {
  const size_t count = system_.routing.remove_all_but(kept.routing);
  if (count != 0)
    log_warning("routes", fmt::format("removed {} that a daemon that died had left", count));
  return count != 0;
}

bool StaleState::remove_addresses(const OwnedResources& kept) {
  Loop loop(system_.clock, system_.poller);
  HostAddresses host(loop, system_.netlink, links_);
  links_.update();
  bool found = false;
  const auto links = links_.all();  // A copy, because removing an address updates the cache.
  for (const auto& [index, link] : links) {
    for (const LinkAddress& address : link.addresses) {
      if (!address.ours || kept.addresses.contains({index, address.prefix.address})) continue;
      const int code = host.remove(index, address.prefix.address);
      log_warning(link.name,
                  fmt::format("{} was left by a daemon that died; {}", to_string(address.prefix),
                              code == 0 ? "removed it" : "cannot remove it: " + error_text(code)));
      found = true;
    }
  }
  return found;
}

bool StaleState::remove_programs(const OwnedResources& kept) {
  bool found = false;
  for (const auto& [index, link] : links_.all()) {
    if (kept.links.contains(index)) continue;
    if (!is_private(link)) {
      found |= remove_stale_programs(system_.traffic_control, pins_, link);
    } else if (link.name == Bypass::kNearName) {
      found |= system_.netlink.delete_link(index) == 0;
    }
  }
  undo_unclaimed_changes();
  return found;
}

void StaleState::undo_unclaimed_changes() {
  UndoLog& undo_log = dirs_.undo_log();
  undo_log.discard(Check::kUndoPrefix);
  undo_log.discard(AdvertCopies::kUndoPrefix);
  undo_log.discard(ToldState::kUndoPrefix);
  for (const std::string& entry : std::set(undo_log.unclaimed())) {
    // A hook that is still running keeps its lock, because a reload may yet bring its router back.
    if (entry.starts_with(HookQueue::kUndoPrefix) && !undo_log.is_locked(entry))
      undo_log.remove(entry);
    MacFilter::undo(system_.netlink, undo_log, entry);
    IngressQdisc::undo(system_.traffic_control, undo_log, entry);
    LocalMacEntry::undo(system_.netlink, undo_log, entry);
    StaticKeeper::undo(system_.netlink, links_, undo_log, entry);
  }
}

}  // namespace vx

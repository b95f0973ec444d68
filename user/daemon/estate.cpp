#include "daemon/estate.h"

#include "daemon/check.h"
#include "daemon/fleet.h"
#include "daemon/handover.h"
#include "daemon/hook_queue.h"
#include "daemon/local_mac_entry.h"
#include "daemon/record.h"
#include "net/addresses.h"
#include "net/mac_filter.h"
#include "net/veth.h"
#include "offload/bypass.h"
#include "offload/gate.h"
#include "offload/hooks.h"
#include "offload/pacer.h"

namespace vx::daemon {
namespace {

using offload::Pacer;

const net::Link* find_pacer(const net::Inventory& inventory) {
  const net::Link* link = inventory.find(Pacer::kShaperName);
  return link && link->kind == "veth" ? link : nullptr;
}

bool remove_routing(const Holdings& kept) {
  const size_t count = net::sweep_routing(kept.routing);
  if (count != 0)
    log_warning("routes", fmt::format("removed {} that a daemon that died had left", count));
  return count != 0;
}

template <typename Value>
void sweep_routers(const offload::Map<vx_router_key, Value>& map, const Holdings& kept) {
  for (const vx_router_key& key : map.keys()) {
    if (!kept.routers.contains({key.ifindex, key.ip_version, key.vrid})) map.erase(key);
  }
}

}  // namespace

Estate::Estate(net::Netlink& netlink, net::Inventory& inventory, Premises& premises)
    : netlink_(netlink), inventory_(inventory), premises_(premises) {
  inventory.update();
  const net::Link* mark = find_pacer(inventory);
  std::error_code absent;
  if (mark && !std::filesystem::equivalent(mark->alias, premises.run_dir(), absent) &&
      LockedDirectory::is_locked(mark->alias)) {
    throw Error(
        fmt::format("another vrrp-xdp is running in this network namespace, with --run-dir {}; "
                    "stop it, or add these routers to its configuration",
                    mark->alias));
  }
}

// The addresses go before the hooks that fence them.
bool Estate::dissolve(const std::vector<vrrp::Settings>& routers) {
  const auto saved = premises_.saved_config().load();
  hand_over(netlink_, inventory_, premises_.pin_dir(), saved ? saved->routers : routers);
  bool found = remove_routing({});
  found |= remove_addresses({});
  found |= remove_hooks({});
  if (const net::Link* pacer = find_pacer(inventory_))
    found |= net::delete_link(netlink_, pacer->index) == 0;
  offload::remove_pins(premises_.pin_dir());
  premises_.saved_config().remove();
  inventory_.update();
  return found || saved;
}

std::optional<config::Config> Estate::former_config(const offload::Object& object,
                                                    const config::Config& next) const {
  auto former = premises_.saved_config().load();
  if (!former || former->text == next.text) return std::nullopt;
  const auto carries_on = [&](const vrrp::Settings& router) {
    const net::Link* link = inventory_.find(router.interface);
    return link && recall(object, offload::key_of(router, link->index));
  };
  // A daemon that died in a reload has routers that the saved configuration lacks.
  std::set<RouterId> saved;
  for (const vrrp::Settings& router : former->routers) saved.insert(RouterId::of(router));
  for (const vrrp::Settings& router : next.routers) {
    if (!saved.contains(RouterId::of(router)) && carries_on(router)) return std::nullopt;
  }
  std::erase_if(former->routers, std::not_fn(carries_on));
  return former->routers.empty() ? std::nullopt : former;
}

void Estate::sweep(const offload::Object& object, const Holdings& kept) {
  remove_routing(kept);
  remove_addresses(kept);
  for (const vx_address_key& key : object.addresses().keys()) {
    if (!kept.addresses.contains({key.ifindex, offload::from_kernel(key.address)}))
      object.addresses().erase(key);
  }
  sweep_routers(object.routers(), kept);
  sweep_routers(object.vrids(), kept);
  sweep_routers(object.claims(), kept);
  sweep_routers(object.records(), kept);
  for (const uint32_t ifindex : object.egress().keys()) {
    if (!kept.links.contains(ifindex)) object.egress().erase(ifindex);
  }
  remove_hooks(kept);
}

bool Estate::remove_addresses(const Holdings& kept) {
  inventory_.update();
  bool found = false;
  const auto links =
      inventory_.links();  // A copy, since removing an address updates the inventory.
  for (const auto& [index, link] : links) {
    for (const net::LinkAddress& address : link.addresses) {
      if (!address.ours || kept.addresses.contains({index, address.prefix.address})) continue;
      const int code = net::remove_address(netlink_, inventory_, index, address.prefix.address);
      log_warning(link.name,
                  fmt::format("{} was left by a daemon that died; {}", to_string(address.prefix),
                              code == 0 ? "removed it" : "cannot remove it: " + error_text(code)));
      found = true;
    }
  }
  return found;
}

bool Estate::remove_hooks(const Holdings& kept) {
  bool found = false;
  for (const auto& [index, link] : inventory_.links()) {
    if (kept.links.contains(index)) continue;
    if (!offload::is_private(link)) {
      found |= offload::remove_stale_hooks(netlink_, link, premises_.pin_dir());
    } else if (link.name == offload::Bypass::kNearName) {
      found |= net::delete_link(netlink_, index) == 0;
    }
  }
  Ledger& ledger = premises_.ledger();
  ledger.discard(Check::kLedgerPrefix);
  ledger.discard(HookQueue::kLedgerPrefix);
  ledger.discard(AdvertCopies::kLedgerPrefix);
  for (const std::string& change : std::set(ledger.unclaimed())) {
    net::MacFilter::undo(netlink_, ledger, change);
    net::IngressQdisc::undo(netlink_, ledger, change);
    LocalMacEntry::undo(netlink_, ledger, change);
  }
  return found;
}

}  // namespace vx::daemon

#include "vip/instance_dataplane.h"

#include "link/readiness.h"
#include "state/maps/router_key.h"

namespace vx {

InstanceDataplane::InstanceDataplane(const VipFactory& factory, const HostAddresses& host,
                                     RouteKeeper& routes, InterfaceTable& interfaces,
                                     const LinkCache& links, const BpfObject& object,
                                     const vrrp::Settings& settings, const RouterPlace& place,
                                     TimePoint lease_end, Listener listener)
    : factory_(factory),
      host_(host),
      route_keeper_(routes),
      interfaces_(interfaces),
      links_(links),
      settings_(settings),
      attached_(place.attached),
      listener_(std::move(listener)),
      advert_filter_(object, settings, attached_.ifindex()),
      vips_(factory.make_vip_set(
          own_interface_vips(settings),
          {key_of(settings, attached_.ifindex()), place.link, place.unowned, lease_end},
          listener_.on_address_failure)),
      armed_gate_(factory.make_armed_gate(gate().key())),
      checkpoint_(object, gate().key()),
      lease_end_(lease_end),
      inherits_routes_(lease_end != TimePoint{}) {
  attached_.adverts().listen(settings.family());
  listen_to_virtual_mac();
  configure_ra();
  join_group();
  list_extra_interfaces();
}

std::optional<std::string> InstanceDataplane::take(bool at_once) {
  holds_ = true;
  std::optional<std::string> failure;
  each_vip_set([&](VipSet& vips) {
    if (!failure) failure = vips.addresses().take(at_once);
  });
  if (!failure) claim_routes();
  return failure;
}

void InstanceDataplane::serve_until(TimePoint lease_end, bool is_quiet) {
  lease_end_ = lease_end;
  each_vip_set([&](VipSet& vips) { vips.gate().open_until(lease_end); });
  // Without the entry a bridge floods the virtual MAC's frames, which still works. So a hurried
  // takeover adds the entry later.
  if (bridge_entry_ || !is_hurried()) update_bridge_entry();
  if (is_quiet) queued_.reset();
  if (ra_) is_quiet ? ra_->stop() : ra_->start();
}

std::vector<AttachedLink*> InstanceDataplane::links() const {
  std::vector<AttachedLink*> all{&attached_};
  for (const auto& [interface, extra] : extras_) {
    if (AttachedLink* attached = interfaces_.at(interface).attached()) all.push_back(attached);
  }
  return all;
}

int InstanceDataplane::send(const AdvertIo::Encoder& encode, const Address& source,
                            bool from_interface_mac) const {
  const Gate& gate = vips_->gate();
  return attached_.adverts().send(
      encode, source, from_interface_mac ? gate.interface_mac() : gate.mac(), settings_);
}

std::pair<int, std::string_view> InstanceDataplane::announce() {
  std::pair<int, std::string_view> failure{0, settings_.interface};
  each_vip_set([&](const VipSet& vips) {
    const std::string& interface = vips.config().interface;
    for (const Prefix& prefix : vips.config().addresses) {
      const Address& address = prefix.address;
      if (const Duration gap = settings_.announcing.gap(address.family()); gap != 0s) {
        if (!queued_)
          queued_ = std::make_shared<AnnouncementQueue::Send>(
              std::bind_front(&InstanceDataplane::send_announcement, this));
        factory_.announcements().add(queued_, interface, address, gap);
      } else if (const int code = send_announcement(interface, address)) {
        failure = {code, interface};
      }
    }
  });
  return failure;
}

int InstanceDataplane::send_announcement(const std::string& interface,
                                         const Address& address) const {
  if (interface == settings_.interface)
    return vips_->announce(attached_.adverts().frames(), address);
  const auto extra = extras_.find(interface);
  if (extra == extras_.end() || !extra->second.vips) return 0;
  const AttachedLink* attached = interfaces_.at(interface).attached();
  return attached ? extra->second.vips->announce(attached->adverts().frames(), address) : 0;
}

void InstanceDataplane::release() {
  holds_ = false;
  lease_end_ = {};
  queued_.reset();
  armed_gate_.disarm();
  // Remove this first, or the bridge would send its guests' frames to a closed gate.
  bridge_entry_.reset();
  each_vip_set([](VipSet& vips) { vips.release(); });
  routes_.reset();
  if (ra_) ra_->stop();
}

bool InstanceDataplane::reconfigure() {
  advert_filter_.reconfigure();
  bool must_announce = vips_->reconfigure(own_interface_vips(settings_));
  list_extra_interfaces();
  for (auto& [interface, extra] : extras_) {
    if (extra.vips) must_announce |= extra.vips->reconfigure(vips_on(interface, settings_));
  }
  if (must_announce) queued_.reset();
  if (holds_) claim_routes();
  listen_to_virtual_mac();
  configure_ra();
  join_group();
  update_bridge_entry();
  return must_announce;
}

bool InstanceDataplane::reconcile(const Link& link) {
  bool must_announce = vips_->reconcile(link);
  listen_to_virtual_mac();
  if (bridge_entry_) {
    bridge_entry_->repair();
  } else {
    update_bridge_entry();
  }
  fault_elsewhere_.reset();
  for (auto& [interface, extra] : extras_) must_announce |= reconcile(interface, extra);
  return must_announce;
}

bool InstanceDataplane::reconcile(const std::string& interface, ExtraInterface& extra) {
  static const std::set<Address> kNone;
  const Interface& host = interfaces_.at(interface);
  const Link* found = links_.find(interface);
  // Only an Ethernet link needs our programs attached before it gets an address, because other
  // links have no ARP or ND to fence.
  const bool is_ready = found && (!found->ethernet ||
                                  (host.attached() && host.attached()->ifindex() == found->index));
  if (!fault_elsewhere_) fault_elsewhere_ = find_fault_elsewhere(settings_, interface, links_);
  if (!fault_elsewhere_ && !is_ready && tracks(settings_, interface))
    fault_elsewhere_ = host.problem();
  if (!is_ready) {
    extra.vips.reset();
    return false;
  }

  const Link link = *found;  // A copy, because what follows updates the cache.
  if (extra.vips && extra.vips->ifindex() == link.index) return extra.vips->reconcile(link);
  extra.vips.reset();
  extra.vips = factory_.make_vip_set(
      vips_on(interface, settings_),
      {extra_interface_key(gate().key(), extra.number), link, kNone, lease_end_},
      listener_.on_address_failure);
  if (!holds_) return extra.vips->reconcile(link);
  if (const auto failure = extra.vips->addresses().take(true)) throw Error(*failure);
  return true;
}

// A Backup already listens for the virtual MAC, so that a takeover need not wait for the NIC's
// filter to be changed. The closed gate discards the frames that arrive meanwhile.
void InstanceDataplane::listen_to_virtual_mac() {
  const MacReception reception = attached_.traits().reception;
  if (std::exchange(reception_, reception) != reception || !settings_.virtual_mac)
    listening_.reset();
  if (settings_.virtual_mac && !listening_)
    listening_ = attached_.macs().listen_to(gate().mac(), reception);
}

void InstanceDataplane::configure_ra() {
  const Address link_local = settings_.ra ? settings_.addresses.front().address : Address{};
  if (ra_ && !(settings_.ra && ra_->sends(*settings_.ra, link_local))) ra_.reset();
  if (settings_.ra && !ra_ && !attached_.is_tunnel())
    ra_ =
        factory_.make_ra_sender(*settings_.ra, link_local, attached_, gate(), listener_.on_ra_sent);
}

// The new membership is made before the old one is dropped, so that the host never leaves a group
// that has not changed.
void InstanceDataplane::join_group() {
  std::unique_ptr<GroupMemberships> next;
  if (const auto& group = settings_.multicast_group) {
    next = factory_.make_memberships();
    next->join(attached_.ifindex(), *group);
  }
  own_group_ = std::move(next);
}

void InstanceDataplane::update_bridge_entry() {
  const auto& bridge = attached_.traits().bridge;
  if (!bridge || !holds_ || !settings_.virtual_mac || gate().mac() == gate().interface_mac()) {
    bridge_entry_.reset();
    return;
  }
  const BridgeEntry wanted{*bridge, gate().mac()};
  if (!bridge_entry_ || bridge_entry_->entry() != wanted)
    bridge_entry_ = factory_.make_bridge_entry(wanted);
  bridge_entry_->keep_until(lease_end_);
}

void InstanceDataplane::list_extra_interfaces() {
  const std::set<std::string> wanted = other_interfaces(settings_);
  std::erase_if(extras_, [&](const auto& entry) { return !wanted.contains(entry.first); });
  std::set<uint8_t> taken;
  for (const auto& [interface, extra] : extras_) taken.insert(extra.number);
  uint8_t number = 1;
  for (const std::string& interface : wanted) {
    if (extras_.contains(interface)) continue;
    while (taken.contains(number)) number++;
    extras_[interface] = {interfaces_.open(interface).reserve(), number++};
  }
}

// The new claim is made before the old one is dropped, so that a route that is in both is never
// removed.
void InstanceDataplane::claim_routes() {
  const bool has_any = !settings_.routes.empty() || !settings_.rules.empty();
  const bool inherits = std::exchange(inherits_routes_, false);
  routes_ = has_any ? std::make_unique<RouteKeeper::Claim>(route_keeper_, settings_.routes,
                                                           settings_.rules, inherits)
                    : nullptr;
}

bool InstanceDataplane::is_idle() const {
  bool idle = true;
  each_vip_set([&](const VipSet& vips) { idle &= vips.addresses().is_idle(); });
  return idle;
}

std::vector<std::string> InstanceDataplane::problems() const {
  std::vector<std::string> problems = routes_ ? routes_->problems() : std::vector<std::string>{};
  each_vip_set([&](const VipSet& vips) {
    if (const auto& problem = vips.addresses().problem()) problems.push_back(*problem);
  });
  for (const auto& [interface, extra] : extras_) {
    if (holds_ && !extra.vips) problems.push_back(interfaces_.at(interface).problem());
  }
  return problems;
}

void InstanceDataplane::add_to(OwnedResources& owned) const {
  each_vip_set([&](const VipSet& vips) { vips.add_to(owned); });
}

}  // namespace vx

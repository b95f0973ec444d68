#include "daemon/presence.h"

#include "daemon/interfaces.h"
#include "daemon/readiness.h"

namespace vx::daemon {

Presence::Presence(const Services& services, const vrrp::Settings& settings, const Place& place,
                   TimePoint lease_end, RaSender::OnSent on_ra_sent,
                   VirtualAddresses::OnFailure on_address_failure)
    : services_(services),
      settings_(settings),
      port_(place.port),
      on_ra_sent_(std::move(on_ra_sent)),
      on_address_failure_(std::move(on_address_failure)),
      admission_(services.object, settings, port_.ifindex()),
      home_(services, offload::key_of(settings, port_.ifindex()), home_of(settings), place.link,
            place.borrowed, lease_end, on_address_failure_),
      record_(services.object, home_.gate().key()),
      lease_end_(lease_end) {
  port_.adverts(settings.family());  // Opens the socket that receives them.
  listen();
  join_group();
  list_annexes();
}

bool Presence::reconfigure() {
  admission_.reconfigure();
  bool is_news = home_.reconfigure(home_of(settings_));
  list_annexes();
  for (auto& [interface, annex] : annexes_) {
    if (annex.foothold) is_news |= annex.foothold->reconfigure(tenancy_on(interface, settings_));
  }
  if (holds_) claim_routes();
  listen();
  join_group();
  tell_bridge();
  return is_news;
}

void Presence::join_group() {
  net::GroupMemberships next;
  if (const auto& group = settings_.multicast_group) next.join(port_.ifindex(), *group);
  own_group_ = std::move(next);
}

void Presence::tell_bridge() {
  const auto& bridge = port_.traits().bridge;
  if (!bridge || !holds_ || !settings_.virtual_mac || gate().mac() == gate().interface_mac()) {
    bridge_entry_.reset();
    return;
  }
  const net::BridgeEntry wanted{*bridge, gate().mac()};
  if (!bridge_entry_ || bridge_entry_->entry() != wanted)
    bridge_entry_ = std::make_unique<LocalMacEntry>(services_, wanted);
  bridge_entry_->keep_until(lease_end_);
}

// A Backup already listens for the virtual MAC, so that a takeover waits for no NIC to be told. Its
// closed gate discards what that brings.
void Presence::listen() {
  if (!settings_.virtual_mac || (listening_ && listening_->reception() != port_.traits().reception))
    listening_.reset();
  if (settings_.virtual_mac && !listening_) listening_.emplace(port_, gate().mac());

  const Address link_local = settings_.ra ? settings_.addresses.front().address : Address{};
  if (ra_ && !(settings_.ra && ra_->sends(*settings_.ra, link_local))) ra_.reset();
  if (settings_.ra && !ra_ && !port_.is_tunnel())
    ra_ = std::make_unique<RaSender>(services_.loop, *settings_.ra, link_local, port_, gate(),
                                     on_ra_sent_);
}

void Presence::list_annexes() {
  const std::set<std::string> wanted = other_interfaces(settings_);
  std::erase_if(annexes_, [&](const auto& entry) { return !wanted.contains(entry.first); });
  std::set<uint8_t> taken;
  for (const auto& [interface, annex] : annexes_) taken.insert(annex.number);
  uint8_t number = 1;
  for (const std::string& interface : wanted) {
    if (annexes_.contains(interface)) continue;
    while (taken.contains(number)) number++;
    annexes_[interface] = {services_.interfaces.reserve(interface), number++};
  }
}

bool Presence::reconcile(const net::Link& link) {
  bool is_news = home_.reconcile(link);
  listen();
  if (bridge_entry_) bridge_entry_->repair();
  if (!bridge_entry_) tell_bridge();
  fault_elsewhere_.reset();
  for (auto& [interface, annex] : annexes_) is_news |= reconcile(interface, annex);
  return is_news;
}

bool Presence::reconcile(const std::string& interface, Annex& annex) {
  static const std::set<Address> kNoneBorrowed;
  const Interface& host = services_.interfaces.at(interface);
  const net::Link* found = services_.inventory.find(interface);
  // Only Ethernet needs our programs in front of an address: nothing else has ARP or ND to fence.
  const bool is_ready =
      found && (!found->ethernet || (host.port() && host.port()->ifindex() == found->index));
  if (!fault_elsewhere_)
    fault_elsewhere_ = find_fault_elsewhere(settings_, interface, services_.inventory);
  if (!fault_elsewhere_ && !is_ready && tracks(settings_, interface))
    fault_elsewhere_ = host.problem();
  if (!is_ready) {
    annex.foothold.reset();
    return false;
  }
  const net::Link link = *found;  // A copy, since what follows updates the inventory.
  if (annex.foothold && annex.foothold->ifindex() == link.index)
    return annex.foothold->reconcile(link);

  annex.foothold.reset();
  annex.foothold = std::make_unique<Foothold>(
      services_, offload::annex_key(gate().key(), annex.number), tenancy_on(interface, settings_),
      link, kNoneBorrowed, lease_end_, on_address_failure_);
  if (!holds_) return annex.foothold->reconcile(link);
  if (const auto failure = annex.foothold->addresses().take(true)) throw Error(*failure);
  return true;
}

std::optional<std::string> Presence::take(bool at_once) {
  holds_ = true;
  std::optional<std::string> failure;
  each_foothold(*this, [&](Foothold& foothold) {
    if (!failure) failure = foothold.addresses().take(at_once);
  });
  if (!failure) claim_routes();
  return failure;
}

// The new claim comes before the old one goes, so that what is in both stays.
void Presence::claim_routes() {
  const bool has_any = !settings_.routes.empty() || !settings_.rules.empty();
  routes_ = has_any ? std::make_unique<RouteKeeper::Claim>(services_.routes, settings_) : nullptr;
}

void Presence::serve_until(TimePoint lease_end) {
  lease_end_ = lease_end;
  each_foothold(*this, [&](Foothold& foothold) { foothold.gate().open_until(lease_end); });
  if (bridge_entry_ || !services_.is_hurried()) tell_bridge();  // It floods until then.
  if (ra_) ra_->start();
}

void Presence::release() {
  holds_ = false;
  lease_end_ = {};
  bridge_entry_.reset();  // First, or the bridge's guests would be sent to a closed gate.
  each_foothold(*this, [](Foothold& foothold) { foothold.release(); });
  routes_.reset();
  if (ra_) ra_->stop();
}

bool Presence::is_idle() const {
  bool idle = true;
  each_foothold(*this, [&](const Foothold& foothold) { idle &= foothold.addresses().is_idle(); });
  return idle;
}

std::vector<std::string> Presence::problems() const {
  std::vector<std::string> problems = routes_ ? routes_->problems() : std::vector<std::string>{};
  each_foothold(*this, [&](const Foothold& foothold) {
    if (const auto& problem = foothold.addresses().problem()) problems.push_back(*problem);
  });
  for (const auto& [interface, annex] : annexes_) {
    if (holds_ && !annex.foothold) problems.push_back(services_.interfaces.at(interface).problem());
  }
  return problems;
}

void Presence::add_to(Holdings& holdings) const {
  each_foothold(*this, [&](const Foothold& foothold) { foothold.add_to(holdings); });
}

int Presence::send(const vrrp::Advert& advert, const Address& source,
                   bool from_interface_mac) const {
  const offload::Gate& gate = home_.gate();
  return port_.adverts(settings_.family())
      .send(advert, source, from_interface_mac ? gate.interface_mac() : gate.mac(), settings_);
}

std::pair<int, std::string_view> Presence::announce() const {
  std::pair<int, std::string_view> failure{home_.announce(port_.frames()), settings_.interface};
  for (const auto& [interface, annex] : annexes_) {
    const Port* port = services_.interfaces.at(interface).port();
    if (!port || !annex.foothold) continue;
    if (const int code = annex.foothold->announce(port->frames())) failure = {code, interface};
  }
  return failure;
}

}  // namespace vx::daemon

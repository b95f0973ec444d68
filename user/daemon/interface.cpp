#include "daemon/interface.h"

#include "daemon/interfaces.h"
#include "daemon/readiness.h"

namespace vx::daemon {
namespace {

constexpr Duration kAttachPause = 500ms;
constexpr Duration kRepairShownFor = 10min;

}  // namespace

Interface::Interface(const Services& services, std::string name)
    : services_(services), name_(std::move(name)), chore_(services.loop, [this] {
        move_to_tcx();
        reconcile();
      }) {}

void Interface::move_to_tcx() {
  try {
    if (port_) port_->hooks().move_to_tcx();
  } catch (const Error& error) {
    if (logged_.may_log("tcx", Clock::now())) log_warning(name_, error.what());
  }
}

std::optional<std::string> Interface::objection(const Wanted& wanted) const {
  const net::Link* link = services_.inventory.find(name_);
  if (!link || !link->running) return std::nullopt;
  const std::set<Address> borrowed = borrowed_addresses(wanted);
  for (const vrrp::Settings* settings : wanted) {
    const auto found = routers_.find({settings->family(), settings->vrid});
    if (found == routers_.end() || !found->second.is_running()) continue;
    const Address& current = found->second.router().election().primary();
    if (borrowed.contains(current)) {
      return fmt::format("{} sends from {}, which would become a virtual address", settings->name,
                         to_string(current));
    }
    if (found->second.configured() == *settings) continue;
    if (const auto fault = find_any_fault(*settings, services_.inventory, borrowed))
      return fmt::format("{} could no longer run: {}", settings->name, *fault);
  }
  return std::nullopt;
}

void Interface::configure(const Wanted& wanted) {
  borrowed_ = borrowed_addresses(wanted);
  max_hops_ = 0;
  others_.clear();
  unicast_peers_.clear();
  for (const vrrp::Settings* settings : wanted) {
    max_hops_ = std::max(max_hops_, settings->max_hops);
    unicast_peers_.insert(settings->peers.begin(), settings->peers.end());
    others_.merge(other_interfaces(*settings));
    VirtualRouter& router =
        routers_.try_emplace({settings->family(), settings->vrid}, services_, *settings, chore_)
            .first->second;
    if (router.configured() != *settings) router.reconfigure(*settings);
  }
  retry_at_ = {};
  reconcile();
  settle_bfd();
}

Reservation Interface::reserve() {
  if (!port_) {
    drop_stale_link();
    if (const net::Link* link = services_.inventory.find(name_)) tend(net::Link(*link));
  }
  return reservation_;
}

bool Interface::reaches_into(const std::set<std::string>& names) const {
  return std::ranges::any_of(others_,
                             [&](const std::string& name) { return names.contains(name); });
}

void Interface::renew_leases() {
  if (!port_) return;
  for (const auto& [source, endpoint] : port_->endpoints()) endpoint->pools().restart_cadence();
  for (auto& [key, router] : routers_) {
    vrrp::Router& protocol = router.router();
    if (protocol.election().is_offering()) protocol.stay(Clock::now());  // The drain ends with us.
    protocol.is_behind() ? protocol.catch_up(Clock::now()) : protocol.renew_lease(Clock::now());
  }
  settle_bfd();
}

void Interface::settle_bfd() {
  if (!port_) return;
  for (const auto& [source, endpoint] : port_->endpoints()) endpoint->settle();
}

// A hook is seen to now, before a timer can act on the silence that its absence caused.
void Interface::heed_change() {
  drop_stale_link();
  const net::Link* link = services_.inventory.find(name_);
  if (link && port_ && link->filter_changes != filter_changes_) tend(net::Link(*link));
  chore_.post();
}

void Interface::heed_silence() {
  const net::Link* link = services_.inventory.find(name_);
  if (link && port_ && port_->ifindex() == link->index && port_->hooks().is_overtaken())
    tend(net::Link(*link));
}

void Interface::drop_stale_link() {
  const net::Link* link = services_.inventory.find(name_);
  if (!link || (port_ && port_->ifindex() != link->index)) {
    detach(fmt::format("{} does not exist; waiting for it", name_));
  }
}

void Interface::reconcile() {
  services_.inventory.update();
  drop_stale_link();
  const net::Link* found = services_.inventory.find(name_);
  if (!found || !is_in_use()) return;
  const net::Link link = *found;  // A copy, since what routers do updates the inventory.
  if (!tend(link)) return;
  for (auto& [key, router] : routers_) router.reconcile({*port_, link, borrowed_});
}

// An attempt that fails halfway changes the link, and that must not prompt the next at once.
bool Interface::tend(const net::Link& link) {
  if (!port_ && Clock::now() < retry_at_) return false;
  filter_changes_ = link.filter_changes;
  try {
    tend_port(link);
    return true;
  } catch (const Error& error) {
    retry_at_ = Clock::now() + kAttachPause;
    detach(fmt::format("cannot use {}: {}", name_, error.what()));
    return false;
  }
}

void Interface::tend_port(const net::Link& link) {
  if (!link.ethernet && !link.tunnel)
    throw Error("it is neither Ethernet nor an IP tunnel, so it can only hold addresses");
  const config::Attach attach = services_.interfaces.options().attach;
  if (!port_) {
    port_ = std::make_unique<Port>(services_, link, static_cast<Port::Receiver&>(*this));
    report_hooks();
  } else if (attached_as_ != attach) {
    port_->hooks().choose(link, attach);
    report_hooks();
  } else if (const auto repaired = port_->hooks().repair(link)) {
    report_repair(*repaired);
  }
  attached_as_ = attach;
  port_->update(link);
  const std::vector<std::string> known = std::exchange(port_warnings_, port_->warnings());
  for (const std::string& warning : port_warnings_) {
    if (std::ranges::count(known, warning) == 0) log_warning(name_, warning);
  }
  // A filter that has just got in front may be taking the BFD that the routers wait for.
  if (port_warnings_ != known && port_->hooks().in_front()) deafen_routers();
  port_->set_unicast_peers(unicast_peers_);
  port_->set_max_hops(max_hops_);
  port_->prune_endpoints();
}

void Interface::report_repair(const std::string& what) {
  deafen_routers();
  if (logged_.raise("repair", what, kRepairShownFor, Clock::now())) log_warning(name_, what);
}

void Interface::deafen_routers() {
  const TimePoint now = Clock::now();
  for (auto& [key, router] : routers_) router.router().deafened(now);
}

std::vector<std::string> Interface::warnings(TimePoint now) const {
  std::vector<std::string> warnings = logged_.current(now);
  if (port_) std::ranges::copy(port_warnings_, std::back_inserter(warnings));
  return warnings;
}

void Interface::report_hooks() const {
  const offload::Hooks& hooks = port_->hooks();
  const bool refused =
      services_.interfaces.options().attach == config::Attach::xdp && !hooks.uses_xdp();
  (refused ? log_warning : log_info)(
      name_, fmt::format("BFD runs at {}: {}", hooks.uses_xdp() ? "XDP" : "TC", hooks.reason()));
}

void Interface::detach(std::string why) {
  problem_ = std::move(why);
  for (auto& [key, router] : routers_) router.detach(problem_);
  port_.reset();
}

void Interface::receive(Family family, ByteView bytes, const Mac& sender) {
  using vrrp::Drop;
  const auto parsed = wire::parse_ip(family, bytes);
  if (const auto* error = std::get_if<wire::IpError>(&parsed)) {
    dropped_.count(vrrp::drop_for(*error));
    return;
  }
  const auto& packet = std::get<wire::IpPacket>(parsed);
  const auto vrid = vrrp::peek_vrid(packet.payload);
  const auto found = vrid ? routers_.find({family, *vrid}) : routers_.end();
  if (found == routers_.end()) {
    dropped_.count(vrid ? Drop::unknown_vrid : Drop::bad_length);
    return;
  }
  found->second.receive(packet, port_->ifindex(), sender);
}

void Interface::overflowed(Family family) {
  const TimePoint now = Clock::now();
  for (auto& [key, router] : routers_) {
    if (key.first == family) router.router().overflowed(now);
  }
  if (logged_.may_log("overflow", now))
    log_warning(name_, "adverts came faster than they could be read, and some were lost");
}

}  // namespace vx::daemon

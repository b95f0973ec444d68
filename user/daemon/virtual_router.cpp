#include "daemon/virtual_router.h"

#include "daemon/link_warnings.h"
#include "daemon/readiness.h"
#include "daemon/watchers.h"
#include "net/forwarding.h"
#include "offload/attach.h"

namespace vx::daemon {
namespace {

using vrrp::State;

constexpr Duration kRetryPause = 5s;  // After the host has refused something.
constexpr const char* kNotForwarding =
    "IPv6 forwarding is off, so this host's Router Advertisements offer no default route; set "
    "net.ipv6.conf.all.forwarding = 1, or lifetime = \"0s\"";

}  // namespace

VirtualRouter::VirtualRouter(const Services& services, vrrp::Settings settings,
                             Loop::Chore& reconciler)
    : services_(services),
      settings_(std::move(settings)),
      configured_priority_(settings_.priority),
      configured_virtual_mac_(settings_.virtual_mac),
      advert_copies_(services.ledger, settings_.name),
      reconciler_(reconciler),
      router_(settings_, *this),
      timer_(services.loop, [this] { router_.expire(Clock::now()); }),
      catch_up_(services.loop, [this] { router_.catch_up(Clock::now()); }) {
  join_team();
  configure_cloud();
}

void VirtualRouter::configure_cloud() {
  if (!cloud_ && settings_.cloud) {
    cloud_ = std::make_unique<CloudRole>(services_, settings_);
    if (state() == State::active) cloud_->serve(true);
  }
  if (cloud_) cloud_->reconfigure();
}

void VirtualRouter::reconcile(const Place& place) {
  const TimePoint now = Clock::now();
  const net::Link& link = place.link;
  link_running_ = link.running;
  if (stopped_ || now < retry_at_) return;
  fit_to(place.port);
  if (adjust()) router_.reconfigure(detector_.get(), now);
  auto past =
      presence_ ? std::nullopt : recall(services_.object, offload::key_of(settings_, link.index));
  const Address current = past ? past->memory.primary : router_.election().primary();
  const auto source = choose_source(settings_, services_.inventory, link, place.borrowed, current);
  const auto fault = find_fault(settings_, link, source.has_value());
  if (fault) fail(*fault);
  if (!source) return;  // An address that looks left over may then be all that the host has.
  const bool moved = source->address != current;
  if (fault || moved) past.reset();
  if (const auto failure = prepare(place, past ? past->lease_end : TimePoint{})) {
    fail_for_a_while(*failure);
    return;
  }
  if (fault) return;

  if (is_running() && moved)
    fail(fmt::format("{} can no longer send from {}", link.name, to_string(current)));
  check_forwarding();
  const auto hold = find_hold();
  if (!is_running() && (past || !hold)) start(*source, past);
  obey(hold);
  check_on_peers(now);
}

void VirtualRouter::fit_to(const Port& port) {
  if (const auto warning = bond_warning(settings_, port.traits());
      std::exchange(bond_warning_, warning) != warning && warning)
    warn(*warning);
  const auto reason = port.no_virtual_mac();
  if (std::exchange(no_virtual_mac_, reason) == reason || !configured_virtual_mac_) return;
  log_info(settings_.name, reason ? "uses the interface's own MAC, since " + *reason
                                  : "uses the virtual MAC again");
  reconfigure(configured());
}

std::optional<std::string> VirtualRouter::prepare(const Place& place, TimePoint lease_end) {
  try {
    if (!presence_) {
      presence_ = std::make_unique<Presence>(
          services_, settings_, place, lease_end,
          [this](int code) { count(sent_.router_adverts, code, settings_.interface); },
          std::bind_front(&VirtualRouter::fail_for_a_while, this));
    }
    if (presence_->reconcile(place.link)) router_.announce_again(Clock::now());
  } catch (const Error& error) {
    return error.what();
  }
  if (endpoint_) endpoint_->set_mac(place.link.mac);
  return std::nullopt;
}

void VirtualRouter::reconfigure(const vrrp::Settings& settings) {
  const TimePoint now = Clock::now();
  const vrrp::Settings former = std::exchange(settings_, settings);
  configured_priority_ = settings.priority;
  configured_virtual_mac_ = settings.virtual_mac;
  settings_.virtual_mac = settings.virtual_mac && !no_virtual_mac_;
  settings_.stands_aside = former.stands_aside;
  weigh();
  if (settings_.group != former.group) join_team();
  team_->reconfigure();
  if (retry_at_) retry_at_ = now;
  peer_macs_.clear();
  bool is_news = false;
  try {
    is_news = presence_ && presence_->reconfigure();
  } catch (const Error& error) {
    fail_for_a_while(error.what());
    presence_.reset();
  }
  if (is_running() && settings_.detect != former.detect) {
    if (detector_ && detector_->discriminator())
      keep_reflecting(now + detect::longest_trust(former, settings_), former.bfd_interval);
    make_detector();
  }
  router_.reconfigure(detector_.get(), now);
  if (is_news) router_.announce_again(now);
  configure_cloud();
}

void VirtualRouter::check_on_peers(TimePoint now) {
  if (state() == State::active) {
    if (const auto claim = presence_->gate().take_claim())
      router_.claimed(claim->by, claim->at, now);
  }
  if (!wants_advert_copies()) advert_copies_.set(false);
  if (advert_copies_.take_news()) warn(AdvertCopies::kWarning);
  const auto warning = detector_warning(now);
  if (warning && warning != detector_warning_ && logged_.raise("detector", *warning, 0s, now))
    warn(*warning);
  detector_warning_ = warning;
  const bool is_watching = detector_ && detector_->watch_interval();
  if (std::exchange(was_watching_, is_watching) != is_watching && state() == State::backup)
    services_.watchers.protection_changed(settings_.name, is_watching);
}

void VirtualRouter::check_forwarding() {
  RaSender* ra = presence_->ra();
  if (!ra) return;
  const bool known = ra->withholds_route();
  ra->set_forwarding(net::forwards_ipv6(settings_.interface));
  if (ra->withholds_route() && !known) warn(kNotForwarding);
}

void VirtualRouter::start(const Prefix& source, const std::optional<Recollection>& past) {
  source_ = source;
  make_detector();
  if (!past) {
    router_.start(source.address, detector_.get(), Clock::now());
    return;
  }
  if (past->last_transition) history_.restore(*past->last_transition);
  if (Clock::now() < past->memory.reflects_until)
    keep_reflecting(past->memory.reflects_until, settings_.bfd_interval);
  router_.resume(past->memory, detector_.get(), Clock::now());
  log_info(settings_.name, fmt::format("adopted as {}", to_string(past->memory.state)));
  if (cloud_ && state() == State::active) cloud_->serve(true);
  if (services_.hooks.inherit({settings_.name}))
    services_.hooks.tell(settings_.hooks, occasion(state()));
}

void VirtualRouter::keep_reflecting(TimePoint until, Duration interval) {
  reflects_until_ = until;
  presence_->port()
      .endpoint(source_, presence_->gate().interface_mac())
      ->pools()
      .keep_reflecting(until, interval);
}

void VirtualRouter::drop_detector() {
  detector_.reset();
  endpoint_.reset();
}

void VirtualRouter::make_detector() {
  drop_detector();
  if (settings_.detect == vrrp::Detect::none || settings_.stands_aside) return;
  endpoint_ = presence_->port().endpoint(source_, presence_->gate().interface_mac());
  detector_ = endpoint_->pools().make_detector(settings_, router_);
}

void VirtualRouter::detach(const std::string& why) {
  link_running_ = false;
  fail(why);
  presence_.reset();
}

void VirtualRouter::fail(const std::string& why) {
  if (stopped_ && !is_running()) return;
  if (!stopped_) team_->set_fault(*this, why);
  if (state() == State::fault && why != fault_) {
    log_info(settings_.name, "still in fault: " + why);
    fault_ = why;
  }
  router_.fail(why, Clock::now());
  drop_detector();
}

void VirtualRouter::fail_for_a_while(const std::string& why) {
  retry_at_ = Clock::now() + kRetryPause;
  fail(why);
}

void VirtualRouter::stop(const std::string& why) {
  stopped_ = true;
  team_->set_fault(*this, std::nullopt);
  router_.stop(Clock::now(), why);
}

bool VirtualRouter::has_stopped() const {
  return stopped_ && state() == State::initialize && is_idle();
}

void VirtualRouter::receive(wire::IpPacket packet, uint32_t ifindex, const Mac& sender) {
  const Address& source = packet.header.source;
  const net::Link* link = services_.inventory.find(ifindex);
  if (packet.header.ttl == wire::kDefaultHopLimit && settings_.tolerates_default_hop_limit() &&
      std::ranges::count(settings_.peers, source) != 0 && link &&
      peer_macs_.is_from(source, sender, services_.netlink, *link, settings_.source.has_value()))
    packet.header.ttl = wire::kOnLinkTtl;

  const TimePoint now = Clock::now();
  const Deadline arrived =
      router_.election().is_taking_over() ? presence_->admission().last_arrival() : std::nullopt;
  router_.receive(packet, now, now - arrived.value_or(now));
  if (sender == vrrp::virtual_mac(settings_.family(), settings_.vrid)) advert_copies_.set(false);
}

std::optional<std::string> VirtualRouter::detector_warning(TimePoint now) const {
  if (!detector_ || router_.election().is_taking_over()) return std::nullopt;
  auto warning = detector_->warning(now);
  if (const uint32_t other = warning && presence_ ? presence_->port().other_xdp_program() : 0)
    *warning += fmt::format("; also, {} runs at XDP here", offload::describe_program(other));
  return warning;
}

std::vector<std::string> VirtualRouter::warnings(TimePoint now) const {
  std::vector<std::string> warnings = router_.warnings(now);
  const auto add = [&](std::vector<std::string> more) {
    std::ranges::move(more, std::back_inserter(warnings));
  };
  if (state() == State::fault) warnings.insert(warnings.begin(), fault_);
  if (!effect_.adjusted_by.empty()) warnings.push_back(effect_.adjusted_by);
  if (presence_) add(presence_->problems());
  if (bond_warning_) warnings.push_back(*bond_warning_);
  if (advert_copies_.are_sent()) warnings.emplace_back(AdvertCopies::kWarning);
  if (cloud_) add(cloud_->warnings());
  add(hook_tally_->notices.current(now));
  add(team_->warnings(now));
  if (auto warning = detector_warning(now)) warnings.push_back(*warning);
  if (presence_ && presence_->ra() && presence_->ra()->withholds_route())
    warnings.emplace_back(kNotForwarding);
  return warnings;
}

void VirtualRouter::add_to(Holdings& holdings) const {
  if (presence_) presence_->add_to(holdings);
}

std::optional<std::string> VirtualRouter::take() {
  // What has just been refused is tried before any advert says that this router serves.
  auto failure = presence_->take(retry_at_.has_value());
  retry_at_ = failure ? Deadline(Clock::now() + kRetryPause) : std::nullopt;
  if (failure) team_->set_fault(*this, failure);
  return failure;
}

void VirtualRouter::serve_until(TimePoint lease_end) { presence_->serve_until(lease_end); }

void VirtualRouter::release() { presence_->release(); }

void VirtualRouter::send(const vrrp::Advert& advert) {
  if (!link_running_) return;  // A resignation with no link to carry it.
  const Address& source = router_.election().primary();
  // From the virtual MAC, a Backup's packet would draw the traffic to it.
  const bool is_backups = advert.from_backup || (state() == State::backup && !settings_.strict);
  const bool from_own_mac = is_backups || !settings_.advertises_from_virtual_mac();
  count(advert.from_backup ? sent_.backup_adverts : sent_.adverts,
        presence_->send(advert, source, from_own_mac), settings_.interface);
  if (advert_copies_.are_sent() && !from_own_mac) presence_->send(advert, source, true);
}

void VirtualRouter::announce() {
  const auto [code, interface] = presence_->announce();
  count(sent_.announcements, code, interface);
}

void VirtualRouter::suspect_rival() {
  if (cloud_) cloud_->doubt();
  // The rival may have taken over because its BFD no longer reaches our program.
  if (presence_->port().hooks().is_overtaken()) reconcile_soon();
}

void VirtualRouter::count(uint64_t& counter, int code, std::string_view interface) {
  (code == 0 ? counter : sent_.errors)++;
  if (code == 0) return;
  router_.notice("send", fmt::format("cannot send on {}: {}", interface, error_text(code)),
                 Clock::now());
}

void VirtualRouter::report(const vrrp::Transition& transition) {
  const TransitionRecord& record = history_.add(explained(transition));
  if (router_.is_behind()) catch_up_.post();
  remember();
  if (transition.to == State::fault) fault_ = transition.cause.detail;
  if (transition.to == State::fault || transition.cause.reason == vrrp::Reason::drained)
    reconcile_soon();
  services_.watchers.transition(settings_.name, record);
  if (cloud_) transition.to == State::active ? cloud_->serve(false) : cloud_->stand_by();
  Occasion entered = occasion(transition.to);
  entered.transition = &record.transition;
  services_.hooks.tell(settings_.hooks, entered);
  team_->member_entered(record.transition);
}

void VirtualRouter::warn(const std::string& text) { log_warning(settings_.name, text); }

// The router calls this at the end of every event.
void VirtualRouter::wake_at(Deadline deadline) {
  timer_.set(deadline);
  if (deadline && router_.election().is_taking_over()) services_.loop.stay_awake_for(*deadline);
  team_->touch();
  remember();
}

// Until a hurried takeover has caught up, the open gate tells of it.
void VirtualRouter::remember() {
  if (!presence_ || router_.is_behind()) return;
  vrrp::Memory memory = router_.memory();
  memory.reflects_until = reflects_until_;
  presence_->record().write(memory, history_.last());
}

}  // namespace vx::daemon

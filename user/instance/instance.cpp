#include "instance/instance.h"

#include <algorithm>
#include <utility>

#include "link/link_warnings.h"
#include "link/readiness.h"

namespace vx {
namespace {

using vrrp::State;

constexpr Duration kShortestRivalGap = 500ms;  // Or a flood of adverts would be one of hooks.
constexpr const char* kNotForwarding =
    "IPv6 forwarding is off, so this host's Router Advertisements offer no default route; set "
    "net.ipv6.conf.all.forwarding = 1, or lifetime = \"0s\"";

}  // namespace

Instance::Instance(Loop& loop, Random& random, const LinkCache& links,
                   const CheckpointStore& checkpoints, UndoLog& undo_log, SyncGroups& groups,
                   const InstanceParts& parts, Eligibility eligibility, InstanceNotifier notifier,
                   Interface& interface, vrrp::Settings settings)
    : loop_(loop),
      links_(links),
      checkpoints_(checkpoints),
      groups_(groups),
      parts_(parts),
      eligibility_(std::move(eligibility)),
      notifier_(std::move(notifier)),
      interface_(interface),
      settings_(std::move(settings)),
      configured_priority_(settings_.priority),
      configured_virtual_mac_(settings_.virtual_mac),
      advert_copies_(undo_log, settings_.name),
      router_(settings_, *this),
      authenticator_(loop, random, settings_, router_, *this),
      timer_(loop, [this] { router_.expire(loop_.now()); }),
      catch_up_(loop, [this] { router_.catch_up(loop_.now()); }),
      safeguards_(
          loop, settings_, router_,
          {[this] { return group_->digest(); },
           [this] { return eligibility_.effect().handover.has_value(); },
           [this] { group_->offers().member_changed(*this); },
           [this] { group_->hearing_changed(*this); },
           [this](vrrp::PeerMessage message) { return authenticator_.sign(std::move(message)); }}),
      peer_macs_(links) {
  join_group();
  configure_cloud();
}

void Instance::configure_cloud() {
  if (!cloud_ && settings_.cloud) {
    cloud_ = parts_.make_cloud_role(settings_);
    awaits_lease_ = state() == State::active;
    if (awaits_lease_) make_deferred_calls();
  }
  if (cloud_) cloud_->reconfigure();
}

void Instance::reconcile(const RouterPlace& place) {
  const TimePoint now = loop_.now();
  const Link& link = place.link;
  link_running_ = link.running;
  if (stopped_ || now < retry_at_) return;
  follow_link_traits(place.attached);
  if (apply_eligibility()) router_.reconfigure(detector_.get(), now);
  auto restored = dataplane_ ? std::nullopt : checkpoints_.restore(settings_, link.index);
  const Address current = restored ? restored->checkpoint.primary : router_.election().primary();
  const auto source = choose_source(settings_, links_, link, place.unowned, current);
  const auto fault = find_fault(settings_, link, source.has_value());
  if (fault) fail(*fault);
  // Without a source, leave the link's addresses alone. An address that looks left over may be the
  // only one that the host has.
  if (!source) return;
  const bool moved = source->address != current;
  if (fault || moved) restored.reset();
  if (const auto failure = prepare_dataplane(place, source->address, restored)) {
    fail_for_a_while(*failure);
    return;
  }
  safeguards_.reconcile(*dataplane_);
  group_->offers().member_changed(*this);
  if (fault) return;

  if (is_running() && moved)
    fail(fmt::format("{} can no longer send from {}", link.name, to_string(current)));
  check_forwarding();
  const auto hold = find_fault_cause();
  if (!is_running() && (restored || (!hold && now >= parts_.starts_at))) start(*source, restored);
  apply_fault_cause(hold);
  check_on_peers(now);
  review_arming();
}

void Instance::follow_link_traits(const AttachedLink& attached) {
  if (const auto warning = bond_warning(settings_, attached.traits());
      std::exchange(bond_warning_, warning) != warning && warning)
    warn(*warning);
  const auto reason = attached.no_virtual_mac();
  if (std::exchange(no_virtual_mac_, reason) == reason || !configured_virtual_mac_) return;
  log_info(settings_.name, reason ? "uses the interface's own MAC, since " + *reason
                                  : "uses the virtual MAC again");
  reconfigure(configured());
}

std::optional<std::string> Instance::prepare_dataplane(
    const RouterPlace& place, const Address& source, const std::optional<RestoredState>& restored) {
  const TimePoint lease_end = restored ? restored->lease_end : TimePoint{};
  try {
    if (!dataplane_) {
      dataplane_ = parts_.make_dataplane(
          settings_, place, lease_end,
          {[this](int code) { count_sent(sent_.router_adverts, code, settings_.interface); },
           std::bind_front(&Instance::fail_for_a_while, this)});
      // An earlier daemon may have run this router with an arbiter.
      if (!settings_.arbiter) parts_.leases.object().quorums().erase(dataplane_->gate().key());
    }
    const bool serves =
        restored ? restored->checkpoint.state == State::active : state() == State::active;
    follow_arbiter(place.link, source, serves);
    if (dataplane_->reconcile(place.link)) router_.announce_again(loop_.now());
  } catch (const Error& error) {
    // An adopted gate is open already.
    if (dataplane_ && (lease_ || !is_running())) dataplane_->release();
    if (lease_) lease_->give_up();
    return error.what();
  }
  if (endpoint_) endpoint_->set_mac(place.link.mac);
  return std::nullopt;
}

void Instance::reconfigure(const vrrp::Settings& settings) {
  const TimePoint now = loop_.now();
  const vrrp::Settings former = std::exchange(settings_, settings);
  configured_priority_ = settings.priority;
  configured_virtual_mac_ = settings.virtual_mac;
  settings_.virtual_mac = settings.virtual_mac && !no_virtual_mac_;
  settings_.is_drained_backup = former.is_drained_backup;
  settings_.priority = eligibility_.weigh(settings_, configured_priority_);
  if (settings_.group != former.group) join_group();
  group_->reconfigure();
  if (retry_at_) retry_at_ = now;
  peer_macs_.clear();
  bool must_announce = false;
  try {
    must_announce = dataplane_ && dataplane_->reconfigure();
  } catch (const Error& error) {
    fail_for_a_while(error.what());
    drop_dataplane();
  }
  if (is_running() && settings_.detect != former.detect) {
    if (detector_ && detector_->discriminator())
      keep_reflecting(now + detect::longest_stale_probing(former, settings_), former.bfd_interval);
    make_detector();
  }
  router_.reconfigure(detector_.get(), now);
  if (must_announce || settings_.announcing != former.announcing) router_.announce_again(now);
  configure_cloud();
}

void Instance::check_on_peers(TimePoint now) {
  if (state() == State::active) {
    if (const auto claim = dataplane_->gate().take_claim())
      router_.claimed(claim->by, claim->at, now);
  }
  if (lease_) lease_->log_warnings(followed_active());
  if (!wants_advert_copies()) advert_copies_.set(false);
  if (advert_copies_.take_news()) warn(AdvertCopies::kWarning);
  const auto warning = detector_warning(now);
  if (warning && warning != detector_warning_ && logged_.raise("detector", *warning, 0s, now))
    warn(*warning);
  detector_warning_ = warning;
  if (std::exchange(was_watching_, is_watching()) != is_watching() && state() == State::backup)
    notifier_.protection_changed(settings_, was_watching_);
}

void Instance::check_forwarding() {
  RaSender* ra = dataplane_->ra();
  if (!ra) return;
  const bool known = ra->withholds_route();
  ra->follow_forwarding(settings_.interface);
  if (ra->withholds_route() && !known) warn(kNotForwarding);
}

void Instance::start(const Prefix& source, const std::optional<RestoredState>& restored) {
  source_ = source;
  make_detector();
  if (!restored) {
    router_.start(source.address, detector_.get(), loop_.now());
    return;
  }
  if (restored->last_transition) notifier_.restore(*restored->last_transition);
  if (loop_.now() < restored->checkpoint.reflects_until)
    keep_reflecting(restored->checkpoint.reflects_until, settings_.bfd_interval);
  log_info(settings_.name, fmt::format("adopted as {}", to_string(restored->checkpoint.state)));
  // Halfway through, the router has not yet rejoined its BFD session. A checkpoint from then would
  // make the next daemon start that session afresh, should this one crash now.
  is_resuming_ = true;
  router_.resume(restored->checkpoint, detector_.get(), loop_.now());
  is_resuming_ = false;
  safeguards_.state_changed({state(), state(), {}});
  awaits_lease_ = state() == State::active;
  owes_hooks_ = notifier_.inherit_hooks(settings_) || restored->was_interrupted;
  make_deferred_calls();
  if (restored->was_interrupted) group_->note_missed_hooks();
  save_checkpoint();
}

std::shared_ptr<BfdEndpoint> Instance::find_endpoint() {
  return dataplane_->attached().bfd().find_or_make(source_, dataplane_->gate().interface_mac());
}

void Instance::keep_reflecting(TimePoint until, Duration interval) {
  reflects_until_ = until;
  find_endpoint()->pools().keep_reflecting(until, interval);
}

void Instance::drop_detector() {
  detector_.reset();
  endpoint_.reset();
}

void Instance::make_detector() {
  drop_detector();
  if (settings_.detect == vrrp::Detect::none || settings_.is_drained_backup) return;
  endpoint_ = find_endpoint();
  detector_ = endpoint_->pools().make_detector(settings_, router_);
}

void Instance::detach(const std::string& why) {
  link_running_ = false;
  fail(why);
  drop_dataplane();
}

void Instance::drop_dataplane() {
  safeguards_.detach();
  dataplane_.reset();
  if (lease_) lease_->detach();
}

void Instance::fail(const std::string& why) {
  if (stopped_ && !is_running()) return;
  if (!stopped_) group_->set_fault(*this, why);
  if (state() == State::fault && why != fault_) {
    log_info(settings_.name, "still in fault: " + why);
    fault_ = why;
  }
  router_.fail(why, loop_.now());
  drop_detector();
}

void Instance::fail_for_a_while(const std::string& why) {
  retry_at_ = loop_.now() + kRetryPause;
  fail(why);
}

void Instance::stop(const std::string& why) {
  stopped_ = true;
  group_->set_fault(*this, std::nullopt);
  router_.stop(loop_.now(), why);
}

void Instance::remove() {
  notifier_.note_removal();
  stop("removed from the configuration");
}

void Instance::reloaded() {
  tell_hooks(vrrp::Hook::Event::reload);
  group_->reloaded(*this);
}

void Instance::renew_lease() {
  // A drain that is still waiting for a peer ends with this daemon.
  if (router_.election().is_offering()) router_.stay(loop_.now());
  router_.is_behind() ? router_.catch_up(loop_.now()) : router_.renew_lease(loop_.now());
  // The next daemon's programs would close a gate that a verdict had opened meanwhile.
  if (dataplane_) dataplane_->armed_gate().disarm();
}

bool Instance::has_stopped() const { return stopped_ && state() == State::initialize && is_idle(); }

void Instance::receive(wire::IpPacket packet, uint32_t ifindex, const Mac& sender) {
  const auto message = authenticator_.admit(packet);
  if (!message) return;
  packet.payload = *message;
  const Address& source = packet.header.source;
  if (packet.header.ttl == wire::kDefaultHopLimit && settings_.tolerates_default_hop_limit() &&
      std::ranges::count(settings_.peers, source) != 0 &&
      peer_macs_.is_from(source, sender, ifindex, settings_.source.has_value(), loop_.now()))
    packet.header.ttl = wire::kOnLinkTtl;

  const TimePoint now = loop_.now();
  const Deadline arrived = router_.election().is_taking_over()
                               ? dataplane_->advert_filter().last_arrival()
                               : std::nullopt;
  if (const auto advert = router_.receive(packet, now, now - arrived.value_or(now))) {
    safeguards_.advert_heard(source, sender, *advert);
    if (lease_) lease_->heard_peer();
    const bool is_rival = state() == State::active && !advert->from_backup &&
                          advert->priority != vrrp::kResignPriority;
    if (is_rival && now >= may_tell_of_rival_at_) {
      may_tell_of_rival_at_ = now + kShortestRivalGap;
      tell_hooks(vrrp::Hook::Event::rival);
    }
  }
  if (sender == vrrp::virtual_mac(settings_.family(), settings_.vrid)) advert_copies_.set(false);
}

void Instance::receive(const vrrp::PeerMessage& message, const Mac& sender) {
  if (!dataplane_ || !safeguards_.channel().admits(message)) return;
  if (const auto admitted = authenticator_.admit(message)) safeguards_.receive(*admitted, sender);
}

std::optional<std::string> Instance::detector_warning(TimePoint now) const {
  if (!detector_ || router_.election().is_taking_over()) return std::nullopt;
  auto warning = detector_->warning(now);
  if (!warning || !dataplane_) return warning;
  if (settings_.auth) *warning += "; also, both hosts must agree on BFD's keys, or set bfd = false";
  if (const auto other = dataplane_->attached().other_xdp_program())
    *warning += fmt::format("; also, {} runs at XDP here", *other);
  return warning;
}

std::vector<std::string> Instance::warnings(TimePoint now) const {
  std::vector<std::string> warnings = router_.warnings(now);
  const auto add = [&](std::vector<std::string> more) {
    std::ranges::move(more, std::back_inserter(warnings));
  };
  if (state() == State::fault) warnings.insert(warnings.begin(), fault_);
  if (!eligibility_.effect().adjusted_by.empty())
    warnings.push_back(eligibility_.effect().adjusted_by);
  if (const auto& failed = eligibility_.effect().handover) {
    warnings.push_back(*failed + (state() == State::active
                                      ? "; this router serves on until a healthy peer takes over"
                                      : "; this router takes over only if the Active is gone"));
  }
  add(safeguards_.warnings(now));
  if (lease_) add(lease_->warnings(followed_active()));
  if (dataplane_) add(dataplane_->problems());
  if (bond_warning_) warnings.push_back(*bond_warning_);
  if (advert_copies_.are_sent()) warnings.emplace_back(AdvertCopies::kWarning);
  if (cloud_) add(cloud_->warnings());
  add(hook_tally().notices.current(now));
  add(group_->warnings(now));
  if (auto warning = detector_warning(now)) warnings.push_back(*warning);
  if (dataplane_ && dataplane_->ra() && dataplane_->ra()->withholds_route())
    warnings.emplace_back(kNotForwarding);
  return warnings;
}

void Instance::add_to(OwnedResources& owned) const {
  if (dataplane_) dataplane_->add_to(owned);
}

}  // namespace vx

#include "proto/vrrp/router.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "proto/vrrp/vip_config.h"

namespace vx::vrrp {
namespace {

constexpr Duration kShortestNotice = 5s;
constexpr Duration kInconsistencyNotice = 10min;
// During a restart multicast may stop, because no process is in the group.
constexpr Duration kRejoinGroup = 250ms;
constexpr Duration kFirstRivalCheck = 1s;  // This falls between two announcements.
constexpr Duration kLongestDistrust = 3s;  // Enough for a single-hop handshake at the slow rate.

}  // namespace

Router::Router(const Settings& settings, Host& host)
    : settings_(settings),
      host_(host),
      election_(settings),
      inspector_(settings, std::bind_front(&Router::notice, this)) {}

void Router::start(const Address& primary, Detector* detector, TimePoint now) {
  use(detector);
  apply(election_.start(primary, now, settings_.is_owner() && host_.may_take()), now);
}

void Router::resume(const Checkpoint& checkpoint, Detector* detector, TimePoint now) {
  use(detector);
  counters_.transitions = checkpoint.transitions;
  inspector_.resume(checkpoint.checksum);
  is_quiet_ = checkpoint.is_quiet && checkpoint.state == State::active;
  if (checkpoint.active) peers_.learn(*checkpoint.active, false, now);
  if (checkpoint.best_backup) peers_.learn(*checkpoint.best_backup, true, now);
  apply(election_.resume(checkpoint, now), now);
  if (settings_.detect == Detect::p2mp) election_.distrust_detector_until(now + kRejoinGroup);
  rejoin(checkpoint.active_reflector, now);
}

void Router::reconfigure(Detector* detector, TimePoint now) {
  inspector_.reconfigure();
  if (!election_.is_running()) return;
  use(detector);
  if (detector_) detector_->reconfigure();
  renew_lease(now);
  if (backup_schedule_.is_running() && !settings_.advertises_as_backup())
    advertise_as_backup(kResignPriority);
  backup_schedule_.stop();
  if (election_.state() == State::backup && settings_.advertises_as_backup()) {
    backup_schedule_.start(now);
    advertise_as_backup(settings_.priority);
  }
  rejoin(std::nullopt, now);
}

void Router::renew_lease(TimePoint now) {
  review_lease(now);
  apply(election_.refresh(now), now);
}

void Router::catch_up(TimePoint now) {
  if (!std::exchange(is_behind_, false)) return;
  review_at_ = now;
  if (!announcer_.last()) announcer_.restart(now);
  renew_lease(now);
}

void Router::use(Detector* detector) {
  detector_ = detector;
  election_.keep_time_with(detector ? &detector->advert_schedule() : nullptr);
}

// Tells the detector what it would otherwise learn only from the next adverts.
void Router::rejoin(std::optional<uint32_t> active_reflector, TimePoint now) {
  // The advert passed here has the shortest interval, so a remembered offer of S-BFD is soon
  // checked against the real adverts. It must not be at once: this daemon may have missed a type 2,
  // and hear only the type 1 that goes with it.
  if (const auto& active = election_.active(); active && detector_)
    detector_->follow(active->address,
                      {.interval = Centiseconds(1), .discriminator = active_reflector}, now);
  if (detector_) detector_->review(peers_, now);
  note_watching();
  reschedule();
}

void Router::note_watching() {
  if (const auto& active = election_.active(); active && is_watching())
    election_.note_watched(active->address);
}

Checkpoint Router::checkpoint() const {
  // Only a shutdown is saved as Initialize. Any other departure may still be cancelled, so the next
  // daemon decides about it afresh.
  return {
      .state = election_.is_leaving_for(State::initialize) ? State::initialize : election_.state(),
      .primary = election_.primary(),
      .active = election_.active(),
      .active_reflector = detector_ ? detector_->followed_discriminator() : std::nullopt,
      .best_backup = peers_.best_backup(),
      .checksum = checksum_form(),
      .transitions = counters_.transitions,
      .is_quiet = is_quiet_};
}

void Router::stop(TimePoint now, std::string why) {
  apply(election_.stop(now, std::move(why)), now);
}

void Router::leave(Departure departure, TimePoint now) {
  apply(election_.leave(std::move(departure), now), now);
}

void Router::stay(TimePoint now) { apply(election_.stay(now), now); }

void Router::fail(std::string why, TimePoint now) { apply(election_.fail(std::move(why)), now); }

void Router::set_standing(Standing standing, TimePoint now) {
  review_lease(now);
  apply(election_.set_standing(std::move(standing), now), now);
}

void Router::prompt_offer(TimePoint now) {
  review_lease(now);
  apply(election_.prompt_offer(now), now);
}

void Router::take_offer(TimePoint now) {
  election_.take_offer(now);
  reschedule();
}

void Router::release_hold(TimePoint until) {
  election_.release_hold(until);
  reschedule();
}

void Router::spare_virtual_mac(bool spares, TimePoint now) {
  if (std::exchange(spares_virtual_mac_, spares) != spares && election_.state() == State::active &&
      now < election_.lease_end())
    extend_lease();
}

void Router::stalled(Duration length, TimePoint now) {
  if (election_.stalled(length, now)) reschedule();
}

void Router::overflowed(TimePoint now) {
  election_.overflowed(is_watching(), now);
  reschedule();
}

void Router::bfd_input_missed(TimePoint now) {
  election_.distrust_detector_until(now +
                                    std::min(settings_.advert_interval * 9 / 8, kLongestDistrust));
  reschedule();
}

void Router::review_lease(TimePoint now) {
  const TimePoint lease_end = election_.lease_end();
  const Actions actions = election_.review_lease(now);
  if (!actions.transition && !actions.advertise) return;
  apply(actions, now);
  if (actions.transition) return;
  notice("lease",
         fmt::format("the daemon did not run, and the addresses were fenced for {}",
                     to_string(now - lease_end)),
         now);
}

void Router::expire(TimePoint now) {
  review_lease(now);
  const bool watching = is_watching();
  Actions actions = election_.expire(now, election_.is_due_to_take(now) && host_.may_take());
  const bool unheard =
      watching && actions.transition && actions.transition->cause.reason == Reason::advert_timeout;
  if (unheard) actions.transition->cause.detail += ", though BFD with it was Up";
  apply(actions, now);
  if (unheard) report_blocked("the Active's adverts stopped while its BFD went on", now);
  if (is_due(yield_repeater_.deadline(), now)) remind_winner(now);
  if (is_due(resign_at_, now)) resign_quietly(now);
  check_for_rival(now);
  if (is_due(backup_schedule_.deadline(), now)) {
    advertise_as_backup(settings_.priority);
    backup_schedule_.sent(now);
  }
  const bool aged = peers_.expire(now);
  if ((std::exchange(review_at_, std::nullopt) || aged) && detector_)
    detector_->review(peers_, now);
  reschedule();
}

void Router::announce_again(TimePoint now) {
  announcer_.restart(now);
  apply({}, now);
}

std::optional<Advert> Router::receive(const wire::IpPacket& packet, TimePoint now, Duration age) {
  review_lease(now);
  auto advert =
      inspector_.admit(packet, election_.primary(), election_.state() == State::active, now);
  if (!advert || !advert->from_backup) active_heard_at_ = now;
  if (!advert) return advert;
  const Candidate sender{packet.header.source, advert->priority, advert->interval};
  (advert->from_backup ? counters_.backup_adverts_received : counters_.adverts_received)++;
  if (!advert->from_backup && sender.priority == kResignPriority) counters_.resignations_received++;
  if (election_.predates_verdict(sender, now - age)) return advert;
  if (!advert->from_backup && election_.is_prompt(sender)) return advert;
  // Adverts are getting through again. The rival shows the same "blocked" warning, so send an
  // advert to clear it before this router perhaps yields.
  if (notices_.clear("blocked", now)) renew_lease(now);
  peers_.learn(sender, advert->from_backup, now);
  if (!advert->from_backup) hear_active(sender, *advert, now);
  if (detector_) detector_->review(peers_, now);
  reschedule();
  return advert;
}

void Router::hear_active(const Candidate& sender, const Advert& advert, TimePoint now) {
  note_watching();
  const Actions actions = election_.receive(sender, watch_interval(), now);
  apply(actions, now, &advert);
  if (actions.transition && actions.advertise && election_.state() == State::backup) {
    yield_repeater_.start(advert.discriminator.has_value(), now);
  } else if (actions.follow) {
    yield_repeater_.hear_active(sender.interval, now);
  }
  if (actions.rival && sender.priority != kResignPriority)
    rival_heard_until_ = now + sender.interval * 5 / 2;
  if (actions.rival && inspector_.note_rival(sender, now)) host_.adverts_unheard();
  if (actions.follow) backup_schedule_.hear_active(sender, now);
  if (actions.reverted) host_.takeover_reverted(*actions.reverted);
  if (!detector_) return;
  if (actions.follow) detector_->follow(sender.address, advert, now);
  if (sender.priority == kResignPriority) detector_->resigned(sender.address);
}

// Carries out what the election has decided.
void Router::apply(const Actions& actions, TimePoint now, const Advert* prompt) {
  const auto& transition = actions.transition;
  const State state = election_.state();
  if (transition && state == State::active) {
    take_over(*transition, now);
    return;
  }
  if (transition) is_behind_ = false;

  // The resignation is sent before the reflector reports AdminDown, because it gives the Backups a
  // clearer reason.
  const bool resigns = actions.advertise == kResignPriority;
  if (resigns) send_resignation(actions, prompt);
  if (state == State::active && actions.advertise) extend_lease();
  if (actions.advertise && !resigns) advertise(*actions.advertise, prompt);

  if (actions.rival) announcer_.restart(now, true);
  if (state != State::active || election_.is_leaving() || is_quiet_ || now >= election_.lease_end())
    announcer_.stop();
  if (int copies = announcer_.expire(now)) {
    // If this host is the one at fault, a better Active may be there. The advert makes it answer,
    // and so undo the announcement.
    const bool may_have_rival = took_over_on_silence_ || election_.standing().is_unfit;
    if (may_have_rival && !actions.advertise) advertise(election_.priority(), nullptr);
    while (copies-- > 0) host_.announce();
  }
  if (actions.confirmed) host_.takeover_confirmed();
  if (actions.rival) host_.suspect_rival();

  if (transition && transition->from == State::active) host_.release();
  conclude(transition, now);
}

// The order keeps the outage short. The addresses and the gate are ready before the first frame
// draws traffic to this host, and the log and the hooks come after the last frame.
void Router::take_over(const Transition& transition, TimePoint now) {
  if (!take_addresses(transition.from, now)) return;
  took_over_on_silence_ =
      !settings_.strict && (transition.cause.silence > 0s || election_.provisional());
  // When many routers take over at once, each first sends only what moves its traffic, and sends
  // the rest later.
  is_behind_ = transition.from == State::backup && !settings_.strict && host_.is_hurried();

  extend_lease();
  advertise(election_.priority(), nullptr, is_behind_);
  if (!may_announce_later() && !is_quiet_) announcer_.restart(now);
  for (int copies = announcer_.expire(now); copies > 0; copies--) host_.announce();

  conclude(transition, now);
}

// The BFD lease is extended together with the gate's even in a hurried takeover, because other
// routers may share the session.
void Router::extend_lease() {
  host_.serve_until(election_.lease_end());
  if (!detector_) return;
  detector_->set_quiet(is_quiet_ || spares_virtual_mac_);
  detector_->serve(election_.lease_end(), election_.is_leaving());
}

bool Router::take_addresses(State from, TimePoint now) {
  auto failure = host_.take();
  if (!failure) return true;
  Actions failed = election_.fail(std::move(*failure));
  if (failed.transition) failed.transition->from = from;
  host_.release();
  conclude(failed.transition, now);
  return false;
}

// The advert has already moved the virtual MAC, and the clients on this link need nothing more, so
// the announcements can wait.
bool Router::may_announce_later() const {
  return is_behind_ && settings_.advertises_from_virtual_mac() &&
         other_interfaces(settings_).empty();
}

void Router::enter_state(const Transition& transition, TimePoint now) {
  const State to = transition.to;
  yield_repeater_.stop();
  // A router that leaves with no successor in earshot may have had a rival all along.
  if (transition.from == State::active && to == State::backup && !election_.active() &&
      !settings_.strict) {
    advertised_priority_ = settings_.priority;
    yield_repeater_.start(false, now);
  }
  rival_check_.stop();
  if (to != State::active) is_quiet_ = false;
  resign_at_.reset();
  // The adverts may have stopped because the network drops frames from the virtual MAC. It would
  // then drop a rival's announcements too, so ask for the address.
  if (to == State::active && transition.cause.reason == Reason::advert_timeout &&
      settings_.advertises_from_virtual_mac() && !settings_.strict)
    rival_check_.ask_at(now + kFirstRivalCheck);
  backup_schedule_.stop();
  if (settings_.advertises_as_backup() && to == State::backup) {
    backup_schedule_.start(now);
    // Advertise at once, so that BFD can start without delay.
    advertise_as_backup(settings_.priority);
  } else if (settings_.advertises_as_backup() && transition.from == State::backup &&
             to != State::active) {
    advertise_as_backup(kResignPriority);
  }
  if (detector_ && to != State::active) detector_->stand_by();
  if (!election_.is_running()) {
    use(nullptr);
    peers_.clear();
  }
  if (!is_behind_) review_at_ = now;
}

void Router::conclude(const std::optional<Transition>& transition, TimePoint now) {
  if (transition) enter_state(*transition, now);
  // A state leads to itself when it is resumed, or when an owner in Fault has tried again.
  if (transition && transition->from != transition->to) {
    counters_.transitions++;
    if (transition->to == State::active) counters_.became_active++;
    if (transition->from == State::active) counters_.left_active++;
    host_.report(*transition);
  }
  // Last, because the host saves its checkpoint here. If it did so before the hooks were queued, a
  // crash in between would leave the next daemon with no sign that they had not run.
  reschedule();
}

void Router::reschedule() {
  Deadline next = election_.deadline();
  for (const Deadline other :
       {announcer_.deadline(), peers_.deadline(), backup_schedule_.deadline(),
        yield_repeater_.deadline(), rival_check_.deadline(), resign_at_, review_at_}) {
    next = earliest(next, other);
  }
  host_.wake_at(next);
}

void Router::active_lost(const Loss& loss) {
  if (const auto hold = host_.weigh(loss))
    election_.active_lost(loss, *hold, Election::is_read_late(loss) && host_.kernel_serves(loss));
  reschedule();
}

void Router::active_recovered(const Address& peer) {
  election_.active_recovered(peer);
  note_watching();
  reschedule();
}

// draft-ietf-rtgwg-vrrp-bfd-p2p steps 1095 to 1205.
void Router::backup_changed(const Address& backup, bool is_up, TimePoint now) {
  if (!is_up) peers_.forget(backup);
  review_at_ = now;
  reschedule();
}

void Router::inconsistent(const std::string& what, TimePoint now) {
  counters_.inconsistencies++;
  const std::string text = fmt::format("critical: VRRP and {} are inconsistent: {}",
                                       settings_.detect == Detect::sbfd ? "S-BFD" : "BFD", what);
  if (notices_.raise("inconsistent", text, kInconsistencyNotice, now)) host_.warn(text);
}

void Router::notice(std::string_view topic, const std::string& text, TimePoint now) {
  const auto& active = election_.active();
  const Duration interval = std::max(settings_.advert_interval, active ? active->interval : 0s);
  if (notices_.raise(topic, text, std::max(3 * interval, kShortestNotice), now)) host_.warn(text);
}

std::vector<Candidate> Router::peers(TimePoint now) const {
  std::vector<Candidate> peers = peers_.routers(now);
  for (const Candidate& configured : settings_.p2p_peers) {
    const bool listed = std::ranges::count(peers, configured.address, &Candidate::address) != 0;
    if (!listed && configured.address != election_.primary()) peers.push_back(configured);
  }
  return peers;
}

std::vector<std::string> Router::warnings(TimePoint now) const { return notices_.current(now); }

}  // namespace vx::vrrp

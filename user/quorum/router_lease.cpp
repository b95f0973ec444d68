#include "quorum/router_lease.h"

#include "sys/log.h"

namespace vx {

RouterLease::RouterLease(LeaseService& service, const vrrp::Settings& settings, Listener listener)
    : service_(service),
      settings_(settings),
      listener_(std::move(listener)),
      in_force_(settings.arbiter.value_or(arbiter::Settings{})),
      timer_(service.loop(), [this] { advance(); }) {}

RouterLease::~RouterLease() {
  if (tag_ == 0) return;
  if (key_) service_.object().quorums().erase(*key_);
  key_.reset();
  phase_ = Phase::idle;
  try {
    release_votes(now());
    leave_arbiter();
  } catch (const std::exception& error) {  // The votes are then given back when a peer wants them.
    log_warning(settings_.name, error.what());
  }
  set_names({});
  service_.remove(tag_);
}

void RouterLease::attach(const vx_router_key& key, const Link& link, const Address& router,
                         bool serves) {
  if (key_ && router_ == router) {
    follow_settings();
    return;
  }
  if (tag_ != 0 && router_ != router) {
    give_up();
    leave_arbiter();
  }
  const Link* master = service_.links().find(link.master);
  vrf_ = master && master->kind == "vrf" ? master->index : 0;
  is_on_tunnel_ = link.tunnel;
  router_ = router;
  attached_at_ = now();
  port_ = service_.ports().hold(link.index, router.family());
  service_.move_clients(router, link.index);
  key_ = key;  // Only now, so that the next call repeats a step above that failed.
  if (tag_ == 0) restore(service_.object().quorums().get(key), serves);
  follow_settings();
  open_ballots();
  write_quorum();
}

void RouterLease::restore(const std::optional<vx_quorum>& saved, bool serves) {
  tag_ = service_.add(*this, saved ? saved->tag : 0);
  set_names(in_force_.names);
  since_ = uptime();
  if (saved) {
    for (const vx_address& member :
         std::span(saved->members).first(std::min<size_t>(saved->member_count, VX_MOST_MEMBERS)))
      members_.push_back(from_kernel(member));
    if (std::ranges::count(members_, router_) == 0) members_.clear();
    members_at_ = arbiter::Uptime(saved->members_boot_ns);
    highest_epoch_ = owner_epoch_ = saved->epoch;
  }
  if (!serves) return;

  phase_ = Phase::holding;
  is_enforced_ = saved && saved->is_enforced != 0;
  is_forced_ = saved && saved->is_forced != 0;
  epoch_ = owner_epoch_;
  if (epoch_ == 0) begin_epoch();
  owner_epoch_ = epoch_;
  open_ballots();
  // The votes are put back first, because taking its own vote rewrites the quorum.
  each_ballot([&](Ballot& ballot) {
    const uint32_t number = ballot.session->number();
    ballot.was_asked = true;
    if (saved && (number == saved->arbiter || std::ranges::count(saved->peers, number) != 0))
      ballot.voted_in = number;
  });
  // A failed write may have left this host's vote in the map as a peer's. The quorum knows better.
  if (saved && (saved->arbiter != 0 || saved->peer_count != 0))
    service_.voter().votes().reclaim(names_, uptime());
  const arbiter::Request own = [&] {
    arbiter::Request kept = request(true);
    kept.from.serves = is_enforced_;
    return kept;
  }();
  own_reply_ = service_.voter().decide({arbiter::Owner::kThisHost, tag_}, own, uptime());
  has_own_vote_ = own_reply_.verdict == arbiter::Verdict::granted;
  if (!has_own_vote_) release_votes(now());
  timer_.set(now());
}

void RouterLease::detach() {
  if (!key_) return;
  service_.object().quorums().erase(*key_);
  key_.reset();
  give_up();
  arbiter_.reset();
  peers_.clear();
  port_.reset();
}

// Old names are kept for a while, because the peers may not have been reloaded yet. Votes cannot be
// carried over to another arbiter or another length of lease, so the router then starts afresh.
void RouterLease::follow_settings() {
  if (!settings_.arbiter) return;
  const arbiter::Settings former = std::exchange(in_force_, *settings_.arbiter);
  if (in_force_.server != former.server || in_force_.lease != former.lease) {
    is_enforced_ = phase_ != Phase::holding;
    release_votes(now());
    if (in_force_.server != former.server) leave_arbiter();
    arbiter_.reset();
    peers_.clear();
    open_ballots();
  }
  if (in_force_.names != former.names) renamed_until_ = now() + arbiter::kMembersLifetime;
  std::vector<arbiter::Name> names = in_force_.names;
  for (const arbiter::Name name : now() < renamed_until_ ? names_ : std::vector<arbiter::Name>{}) {
    if (names.size() < arbiter::kMostNames && std::ranges::count(names, name) == 0)
      names.push_back(name);
  }
  if (names == names_) return;
  set_names(std::move(names));
  if (has_own_vote_) take_own_vote();
  each_ballot([&](Ballot& ballot) { ask_soon(ballot); });
}

void RouterLease::leave_arbiter() {
  members_.clear();
  peers_.clear();
  if (!arbiter_) return;
  arbiter::Request last = request(false);
  last.has_left = true;
  arbiter_->session->send(last);
  arbiter_.reset();
}

void RouterLease::set_names(std::vector<arbiter::Name> names) {
  service_.rename(tag_, names_, names);
  names_ = std::move(names);
}

void RouterLease::open_ballots() {
  if (!key_) return;
  const auto open = [&](Ballot& ballot, const VoterSession::Key& key) {
    ballot.session = service_.find_or_make(key);
    ballot.listening = ballot.session->changes.add([this, &ballot] {
      if (ballot.voted_in != 0 && !ballot.has_vote()) ballot.voted_in = 0;
      ask_soon(ballot);
      review();
    });
    ask_soon(ballot);
  };
  const uint32_t link = key_->ifindex;
  const Socket& server = in_force_.server;
  if (!arbiter_) {
    open(arbiter_.emplace(Ballot{}),
         {server, server.address.is_link_local() ? link : vrf_, std::nullopt, in_force_.lease});
  }
  std::erase_if(peers_,
                [&](const auto& peer) { return std::ranges::count(members_, peer.first) == 0; });
  for (const Address& member : members_) {
    if (member != router_ && !peers_.contains(member))
      open(peers_[member], {{member, arbiter::kPort}, link, router_, in_force_.lease});
  }
}

void RouterLease::write_quorum() const {
  if (!key_) return;
  vx_quorum quorum{.is_enforced = is_enforced_,
                   .tag = tag_,
                   .epoch = owner_epoch_,
                   .members_boot_ns = static_cast<uint64_t>(members_at_.count()),
                   .is_forced = is_forced_,
                   .member_count = static_cast<uint32_t>(members_.size())};
  std::ranges::transform(members_, std::begin(quorum.members),
                         [](const Address& member) { return to_kernel(member); });
  if (has_own_vote_ && arbiter_ && arbiter_->has_vote()) quorum.arbiter = arbiter_->voted_in;
  const auto has_vote = [](const auto& peer) { return peer.second.has_vote(); };
  if (has_own_vote_ && std::ranges::all_of(peers_, has_vote)) {
    for (const auto& [address, ballot] : peers_)
      std::span(quorum.peers)[quorum.peer_count++] = ballot.voted_in;
  }
  service_.object().quorums().set(*key_, quorum);
}

bool RouterLease::is_held() const {
  const auto counts = [](const auto& peer) { return peer.second.counts(); };
  return has_own_vote_ && ((arbiter_ && arbiter_->counts()) ||
                           (!peers_.empty() && std::ranges::all_of(peers_, counts)));
}

// The kernel has closed the gate the moment that the lease ran out. The router stays Active for one
// more lease, because after a pause of this host the same votes are back within milliseconds.
void RouterLease::review() {
  const bool was_held = held_since_.has_value();
  const bool holds = is_held();
  has_had_lease_ |= holds;
  held_since_ = holds ? Deadline(held_since_.value_or(now())) : std::nullopt;
  if (holds && !std::exchange(is_enforced_, true)) {
    is_forced_ = false;
    log_info(settings_.name, "has the lease, and from now on serves only while it does");
  }
  write_quorum();
  const bool is_lacking = phase_ == Phase::holding && is_enforced_ && !holds;
  if (lost_at_ && holds && notices_.may_log("lapse", now()))
    log_warning(settings_.name,
                "its lease ran out for a moment, and the addresses were fenced meanwhile");
  lost_at_ = is_lacking ? Deadline(lost_at_.value_or(now() + in_force_.lease)) : std::nullopt;
  reschedule();
  const bool is_regained = std::exchange(has_lapsed_, is_lacking) && !is_lacking;
  if (was_held != holds) listener_.on_change();
  if (is_regained) listener_.on_regained();
}

bool RouterLease::may_act() {
  if (may_serve()) return true;
  if (phase_ == Phase::holding && !std::exchange(has_lapsed_, true)) {
    held_since_.reset();
    lost_at_ = now() + in_force_.lease;
    reschedule();
  }
  return false;
}

void RouterLease::lose(const std::string& why) const {
  listener_.on_lost("it lost the lease: " + why);
}

void RouterLease::seek(bool is_invited) {
  is_invited_ = is_invited;
  if (phase_ != Phase::idle) return;
  phase_ = Phase::seeking;
  sought_at_ = now();
  own_retry_ = {};
  own_reply_ = {};
  take_own_vote();
}

void RouterLease::commit() {
  if (phase_ != Phase::seeking) return;
  phase_ = Phase::holding;
  is_enforced_ = !is_forced_;
  if (!has_own_vote_) begin_epoch();
  owner_epoch_ = epoch_;
  review();
}

void RouterLease::withdraw_commitment() {
  if (phase_ != Phase::holding) return;
  give_up();
  seek(is_invited_);
}

void RouterLease::give_up() {
  if (std::exchange(phase_, Phase::idle) == Phase::idle) return;
  is_enforced_ = true;
  is_forced_ = has_lapsed_ = false;
  release_votes(now());
}

void RouterLease::leave_to_holder() {
  holder_pause_ = std::clamp<Duration>(2 * holder_pause_, 1s, 1min);
  leaves_holder_until_ = now() + holder_pause_;
}

std::optional<std::string> RouterLease::force() {
  if (phase_ != Phase::seeking) return "is not waiting for a lease";
  if (const auto other = holder(); other && *other != router_)
    return fmt::format("would be a second owner: {} is alive, and holds the lease",
                       to_string(*other));
  is_forced_ = true;
  return std::nullopt;
}

}  // namespace vx

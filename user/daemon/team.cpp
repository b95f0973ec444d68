#include "daemon/team.h"

#include <random>

#include "daemon/virtual_router.h"

namespace vx::daemon {
namespace {

using vrrp::State;

constexpr Duration kShortestSplit = 20ms;  // The winner's other adverts are on their way.
constexpr Duration kLongestSplit = 250ms;
constexpr Duration kDrainMargin = 500ms;

// When each of two hosts has lost some of the group, the first to give up the rest settles it.
Duration time_to_mend() {
  std::random_device random;
  return Duration(
      std::uniform_int_distribution(kShortestSplit.count(), kLongestSplit.count())(random));
}

bool serves(const VirtualRouter* member) {
  return member->state() == State::active && !member->router().election().is_leaving();
}

}  // namespace

Team::Team(const Services& services, std::string group)
    : services_(services),
      group_(std::move(group)),
      must_retell_(!group_.empty() && services.hooks.inherit({group_, true})),
      tally_(group_.empty() ? nullptr : std::make_shared<HookTally>()),
      timer_(services.loop, [this] { review(); }) {}

void Team::add(VirtualRouter& member) {
  members_.push_back(&member);
  reconfigure();
}

void Team::remove(VirtualRouter& member) {
  reconfigure();
  std::erase(members_, &member);
  set_fault(member, std::nullopt);
  review_soon();
}

bool Team::may_take(const VirtualRouter& member) {
  if (is_taking_) return true;
  if (group_.empty() && !member.bar() && !prelude_ && longest_prelude() == 0s) return true;
  review_soon();
  return false;
}

void Team::set_fault(const VirtualRouter& member, const std::optional<std::string>& why) {
  if (group_.empty()) return;
  const bool was_sound = faults_.empty();
  if (why) {
    faults_[&member] = *why;
  } else {
    faults_.erase(&member);
  }
  if (was_sound == faults_.empty()) return;
  faults_changed_ = true;
  review_soon();
}

std::optional<std::string> Team::fault() const {
  if (faults_.empty()) return std::nullopt;
  const auto& [member, why] = *faults_.begin();
  return fmt::format("{} of group {} cannot serve: {}", member->settings().name, group_, why);
}

void Team::member_entered(const vrrp::Transition& transition) {
  if (group_.empty() || state_ == transition.to) return;
  const bool is_fault = transition.to == State::fault;
  if (!is_fault && common_state() != transition.to) return;
  state_ = transition.to;
  must_retell_ = false;
  Occasion entered = occasion(transition.to);
  entered.transition = &transition;
  services_.hooks.tell(hooks(), entered);
}

// A router that a reload has stopped is no longer of the group, unless all have been.
std::optional<State> Team::common_state() const {
  State common = State::initialize;
  bool any_leaving = false;
  for (const VirtualRouter* member : members_) {
    const State state = member->state();
    if (member->is_stopping()) {
      any_leaving |= state != State::initialize;
    } else if (common != State::initialize && common != state) {
      return std::nullopt;
    } else {
      common = state;
    }
  }
  return common == State::initialize && any_leaving ? std::nullopt : std::optional(common);
}

void Team::touch() {
  if (!group_.empty() || prelude_ || laggard_) review_soon();
}

void Team::review_soon() { timer_.set(Clock::now()); }

void Team::review() {
  const TimePoint now = Clock::now();
  std::vector<VirtualRouter*> ready;
  for (VirtualRouter* member : members_) {
    if (faults_changed_) member->reconcile_soon();
    if (member->router().election().is_due_to_take(now)) ready.push_back(member);
  }
  faults_changed_ = false;
  if (!state_ && !group_.empty()) state_ = common_state();
  if (state_ && std::exchange(must_retell_, false))
    services_.hooks.tell(hooks(), occasion(*state_));

  laggard_ = ready.empty() ? std::nullopt : find_laggard(now);
  if (ready.empty() || laggard_) {
    call_off();
    mend_split(now);
  } else if (prepare(ready)) {
    take(std::move(ready), now);
  }
}

std::optional<std::string> Team::find_laggard(TimePoint now) const {
  for (const VirtualRouter* member : members_) {
    if (member->is_stopping() || serves(member)) continue;
    const vrrp::Election& election = member->router().election();
    const std::string& name = member->settings().name;
    if (const auto bar = member->bar()) return fmt::format("{} {}", name, *bar);
    if (election.is_due_to_take(now) && faults_.empty()) continue;
    const auto& active = election.active();
    return active ? fmt::format("{} still hears {} as Active", name, to_string(active->address))
                  : name + " is not ready";
  }
  return std::nullopt;
}

// One that the host has refused before goes first, so that the others need not move in vain.
void Team::take(std::vector<VirtualRouter*> ready, TimePoint now) {
  std::ranges::stable_partition(ready, &VirtualRouter::was_refused);
  is_taking_ = true;
  for (VirtualRouter* member : ready) {
    member->router().expire(now);
    if (!serves(member)) break;
  }
  is_taking_ = false;
  prelude_.reset();
  mend_at_.reset();
}

bool Team::prepare(const std::vector<VirtualRouter*>& ready) {
  if (!prelude_) {
    prelude_ = std::make_shared<Prelude>();
    prelude_ends_ = Clock::now() + longest_prelude();
    const auto done = [this, weak = std::weak_ptr(prelude_)] {
      if (const auto prelude = weak.lock(); prelude && --prelude->outstanding == 0) review_soon();
    };
    const auto run = [&](const std::vector<vrrp::Hook>& hooks, Occasion before) {
      before.is_before = true;
      if (services_.hooks.tell(hooks, before, done)) prelude_->outstanding++;
    };
    if (std::ranges::none_of(members_, serves)) run(hooks(), occasion(State::active));
    for (const VirtualRouter* member : ready)
      run(member->settings().hooks, member->occasion(State::active));
  }
  if (prelude_->outstanding == 0 || Clock::now() >= prelude_ends_) return true;
  timer_.set(prelude_ends_);
  return false;
}

// The hooks were told of a takeover that is not coming.
void Team::call_off() {
  if (!std::exchange(prelude_, nullptr)) return;
  const auto retell = [&](const std::vector<vrrp::Hook>& hooks, const Occasion& backup) {
    if (time_before_active(hooks) > 0s) services_.hooks.tell(hooks, backup);
  };
  if (state_ == State::backup) retell(hooks(), occasion(State::backup));
  for (const VirtualRouter* member : members_) {
    if (member->state() == State::backup)
      retell(member->settings().hooks, member->occasion(State::backup));
  }
}

void Team::mend_split(TimePoint now) {
  const auto lost = std::ranges::find_if(members_, [&](const VirtualRouter* member) {
    return member->settings().stands_aside || member->router().election().is_subordinate(now);
  });
  if (lost == members_.end() || std::ranges::none_of(members_, serves) ||
      std::ranges::any_of(members_, &VirtualRouter::is_draining)) {
    mend_at_.reset();
    return;
  }
  if (!mend_at_) mend_at_ = now + time_to_mend();
  if (now < *mend_at_) {
    timer_.set(mend_at_);
    return;
  }
  mend_at_.reset();
  const std::string why =
      fmt::format("{} of group {} is no longer Active here", (*lost)->settings().name, group_);
  for (VirtualRouter* member : members_)
    member->hand_over(State::backup, {vrrp::Reason::group, why});
}

Occasion Team::occasion(State state) const {
  return {.subject = {group_, true}, .state = state, .tally = tally_};
}

const std::vector<vrrp::Hook>& Team::hooks() const { return services_.teams.hooks_of(group_); }

const Team::Slowest& Team::slowest() const {
  if (slowest_) return *slowest_;
  Slowest& slowest = slowest_.emplace(Slowest{});
  for (const VirtualRouter* member : members_) {
    const vrrp::Settings& settings = member->settings();
    const Duration skew = settings.version == vrrp::Version::v2 ? 1s : settings.advert_interval;
    slowest = {std::max(slowest.handover, longest_handover(settings)), std::max(slowest.skew, skew),
               std::max(slowest.prelude, time_before_active(settings.hooks))};
  }
  return slowest;
}

Duration Team::longest_prelude() const {
  return std::max(time_before_active(hooks()), slowest().prelude);
}

Duration Team::drain_patience() const { return slowest().skew + longest_prelude() + kDrainMargin; }

std::vector<std::string> Team::warnings(TimePoint now) const {
  std::vector<std::string> warnings =
      tally_ ? tally_->notices.current(now) : std::vector<std::string>{};
  if (laggard_ && !members_.front()->is_drained())
    warnings.push_back("a takeover is due, and waits because " + *laggard_);
  return warnings;
}

std::shared_ptr<Team> Teams::find_or_make(const std::string& group) {
  if (group.empty()) return std::make_shared<Team>(services_, group);
  std::shared_ptr<Team> team = groups_[group].lock();
  if (!team) groups_[group] = team = std::make_shared<Team>(services_, group);
  return team;
}

void Teams::set_hooks(Hooks hooks) {
  hooks_ = std::move(hooks);
  std::erase_if(groups_, [](const auto& entry) { return entry.second.expired(); });
}

const std::vector<vrrp::Hook>& Teams::hooks_of(const std::string& group) const {
  static const std::vector<vrrp::Hook> kNone;
  const auto found = hooks_.find(group);
  return found == hooks_.end() ? kNone : found->second;
}

}  // namespace vx::daemon

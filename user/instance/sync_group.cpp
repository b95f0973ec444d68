#include "instance/sync_group.h"

#include <algorithm>
#include <set>

#include "instance/instance.h"

namespace vx {
namespace {

using vrrp::State;

// This allows for the winner's adverts for the other members to arrive.
constexpr Duration kShortestSplit = 20ms;
constexpr Duration kLongestSplit = 250ms;
constexpr Duration kDrainMargin = 500ms;

// Two hosts may each have lost part of the group to the other. The wait is random so that one host
// gives up its remaining members first, which settles it.
Duration split_wait(Random& random) {
  return kShortestSplit + Duration(random.next()) % (kLongestSplit - kShortestSplit);
}

bool serves(const Instance* member) {
  return member->state() == State::active && !member->router().election().is_leaving();
}

bool has_lost_its_lease(const Instance* member) {
  const TransitionRecord* last = member->history().last();
  return last && last->transition.cause.reason == vrrp::Reason::quorum_lost && member->lease() &&
         !member->lease()->is_held();
}

}  // namespace

SyncGroup::SyncGroup(Loop& loop, Random& random, HookQueue& queue, UndoLog& undo_log,
                     const SyncGroups& groups, std::string name)
    : loop_(loop),
      random_(random),
      queue_(queue),
      groups_(groups),
      name_(std::move(name)),
      offers_(loop, *this, members_),
      told_(undo_log, name_),
      has_missed_hooks_(!name_.empty() && queue.inherit({name_, true})),
      tally_(name_.empty() ? nullptr : std::make_shared<HookTally>()),
      timer_(loop, [this] { review(); }) {}

void SyncGroup::add(Instance& member) {
  members_.push_back(&member);
  reconfigure();
}

void SyncGroup::remove(Instance& member) {
  reconfigure();
  std::erase(members_, &member);
  set_fault(member, std::nullopt);
  offers_.member_changed(member);
  review_soon();
}

bool SyncGroup::may_take(const Instance& member) {
  if (is_taking_) return true;
  if (name_.empty() && !member.objection() && !member.lease() && !pre_active_ &&
      longest_pre_active() == 0s)
    return true;
  review_soon();
  return false;
}

void SyncGroup::set_fault(const Instance& member, const std::optional<std::string>& why) {
  if (name_.empty()) return;
  const bool was_sound = faults_.empty();
  if (why) {
    faults_[InstanceId::of(member.settings())] = {&member, *why};
  } else if (!was_sound) {
    faults_.erase(InstanceId::of(member.settings()));
  }
  if (was_sound == faults_.empty()) return;
  faults_changed_ = true;
  review_soon();
}

std::optional<std::string> SyncGroup::fault() const {
  if (faults_.empty()) return std::nullopt;
  const auto& [member, why] = faults_.begin()->second;
  return fmt::format("{} of group {} cannot serve: {}", member->settings().name, name_, why);
}

void SyncGroup::member_entered(const vrrp::Transition& transition) {
  if (name_.empty() || state_ == transition.to) return;
  const bool is_fault = transition.to == State::fault;
  if (!is_fault && common_state() != transition.to) return;
  state_ = transition.to;
  has_missed_hooks_ = false;
  HookEvent entered = hook_event(transition.to);
  entered.transition = &transition;
  run_hooks(entered);
}

void SyncGroup::reloaded(const Instance& member) {
  if (!state_ || &member != members_.front()) return;
  HookEvent event = hook_event(*state_);
  event.occasion = vrrp::Hook::Event::reload;
  queue_.run(hooks(), event);
}

void SyncGroup::run_hooks(const HookEvent& event) {
  queue_.run(hooks(), event);
  if (!hooks().empty()) told_.note(event.state);
}

// Returns the state that all members share, if any. A router that a reload has stopped does not
// count, unless all members have been stopped. Nothing is common while a member's hooks wait.
std::optional<State> SyncGroup::common_state() const {
  State common = State::initialize;
  bool any_leaving = false;
  for (const Instance* member : members_) {
    const State state = member->state();
    if (member->holds_hooks()) return std::nullopt;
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

void SyncGroup::member_changed() {
  if (!name_.empty() || pre_active_ || takeover_blocker_) review_soon();
}

// While one member goes on advertising, a healthy Backup cannot take the group. Silencing the
// others would help only a Backup that does not hear that member, and so is itself at fault.
void SyncGroup::hearing_changed(Instance& member) {
  const bool is_deaf = std::ranges::all_of(members_, [](const Instance* any) {
    return any->is_stopping() || any->safeguards().wants_to_step_aside();
  });
  member.safeguards().step_aside(is_deaf);
  if (std::exchange(is_deaf_, is_deaf) == is_deaf) return;
  for (Instance* other : members_) other->safeguards().step_aside(is_deaf);
}

void SyncGroup::review_soon() { timer_.set(loop_.now()); }

void SyncGroup::review() {
  const TimePoint now = loop_.now();
  std::vector<Instance*> ready;
  for (Instance* member : members_) {
    if (faults_changed_) member->reconcile_soon();
    if (member->router().election().is_due_to_take(now)) ready.push_back(member);
  }
  faults_changed_ = false;
  if (!name_.empty()) catch_up_hooks();

  if (!ready.empty()) cancel_handover(now);
  takeover_blocker_ = ready.empty() ? std::nullopt : find_takeover_blocker(now);
  seek_leases(!ready.empty() && !takeover_blocker_, now);
  if (ready.empty() || takeover_blocker_) {
    for (Instance* member : ready) member->withdraw_commitment();
    cancel_takeover();
    resolve_split(now);
    return;
  }
  for (Instance* member : ready) member->commit_to_lease();
  if (run_pre_active_hooks(ready)) take(std::move(ready), now);
}

void SyncGroup::seek_leases(bool is_wanted, TimePoint now) {
  for (Instance* member : members_) {
    const auto obstacle =
        member->seek_lease(is_wanted && member->router().election().is_due_to_take(now));
    if (obstacle && !takeover_blocker_)
      takeover_blocker_ = member->settings().name + ' ' + *obstacle;
  }
}

// The group can reach a state with no transition that says so: when a reload removes the one member
// that differed, or when a restart finds it in that state. The hooks are also told after a restart
// that finds the group split, because earlier releases did not record what they had heard.
void SyncGroup::catch_up_hooks() {
  const std::optional<State> common = common_state();
  const auto differs = [&](const Instance* member) { return member->state() != common; };
  has_missed_hooks_ |= !state_ && std::ranges::any_of(members_, differs);
  if (common && common != state_ && (!state_ || common != State::initialize)) {
    has_missed_hooks_ |= state_ || (common != State::initialize && told_.differs_from(*common));
    state_ = common;
  }
  if (state_ && std::exchange(has_missed_hooks_, false)) run_hooks(hook_event(*state_));
}

std::optional<std::string> SyncGroup::find_takeover_blocker(TimePoint now) const {
  for (const Instance* member : members_) {
    if (member->is_stopping() || serves(member)) continue;
    const vrrp::Election& election = member->router().election();
    const std::string& name = member->settings().name;
    if (const auto objection = member->objection()) return fmt::format("{} {}", name, *objection);
    if (election.is_due_to_take(now) && faults_.empty()) continue;
    const auto& active = election.active();
    return active ? fmt::format("{} still hears {} as Active", name, to_string(active->address))
                  : name + " is not ready";
  }
  return std::nullopt;
}

// A member whose addresses the host refused before goes first. If it fails again, the other members
// have not moved for nothing.
void SyncGroup::take(std::vector<Instance*> ready, TimePoint now) {
  std::ranges::stable_partition(ready, &Instance::was_refused);
  Deadline provisional_until;
  for (const Instance* member : ready) {
    provisional_until =
        std::max(provisional_until, member->router().election().would_be_provisional_until(now));
  }
  is_taking_ = true;
  for (Instance* member : ready) {
    member->router().share_provisional(provisional_until);
    member->router().expire(now);
    if (!serves(member)) break;
  }
  is_taking_ = false;
  pre_active_.reset();
  resolve_at_.reset();
}

bool SyncGroup::run_pre_active_hooks(const std::vector<Instance*>& ready) {
  if (!pre_active_) {
    pre_active_ = std::make_shared<PreActiveHooks>();
    const auto done = [this, weak = std::weak_ptr(pre_active_)] {
      if (const auto pre_active = weak.lock(); pre_active && --pre_active->outstanding == 0)
        review_soon();
    };
    const auto run = [&](const std::vector<vrrp::Hook>& hooks, HookEvent before) {
      before.is_before = true;
      if (queue_.run(hooks, before, done)) pre_active_->outstanding++;
    };
    if (std::ranges::none_of(members_, serves)) run(hooks(), hook_event(State::active));
    for (const Instance* member : ready)
      run(member->settings().hooks, member->hook_event(State::active));
    // Their time counts from here, so that a stall of the daemon does not use it up.
    pre_active_ends_ = loop_.now() + longest_pre_active();
  }
  if (pre_active_->outstanding == 0 || loop_.now() >= pre_active_ends_) return true;
  timer_.set(pre_active_ends_);
  return false;
}

// The before-active hooks were told of a takeover that will now not happen, so tell the hooks that
// the state is still Backup.
void SyncGroup::cancel_takeover() {
  if (!std::exchange(pre_active_, nullptr)) return;
  const auto tell_backup = [&](const std::vector<vrrp::Hook>& hooks, const HookEvent& backup) {
    if (time_before_active(hooks) > 0s) queue_.run(hooks, backup);
  };
  if (state_ == State::backup) tell_backup(hooks(), hook_event(State::backup));
  for (const Instance* member : members_) {
    if (member->state() == State::backup)
      tell_backup(member->settings().hooks, member->hook_event(State::backup));
  }
}

void SyncGroup::resolve_split(TimePoint now) {
  const auto lost = std::ranges::find_if(members_, [&](const Instance* member) {
    return member->settings().is_drained_backup || has_lost_its_lease(member) ||
           member->router().election().is_subordinate(now);
  });
  if (lost == members_.end() || std::ranges::none_of(members_, serves) ||
      std::ranges::any_of(members_, &Instance::is_draining)) {
    resolve_at_.reset();
    return;
  }
  if (!resolve_at_) resolve_at_ = now + split_wait(random_);
  if (now < *resolve_at_) {
    timer_.set(resolve_at_);
    return;
  }
  resolve_at_.reset();
  const std::string why =
      fmt::format("{} of group {} is no longer Active here", (*lost)->settings().name, name_);
  for (Instance* member : members_) member->hand_over(State::backup, {vrrp::Reason::group, why});
}

// The host to which the rest of a split group is being handed may resign meanwhile, or die. The
// members that have not left yet then stay, so that the whole group can be taken here.
void SyncGroup::cancel_handover(TimePoint now) {
  const auto could_serve = [&](const Instance* member) {
    const bool is_here =
        member->state() == State::active || member->router().election().is_due_to_take(now);
    return member->is_stopping() ||
           (is_here && !member->objection() && !has_lost_its_lease(member));
  };
  if (name_.empty() || !faults_.empty() || !std::ranges::all_of(members_, could_serve)) return;
  for (Instance* member : members_) {
    if (member->router().election().is_leaving_for(State::backup)) member->router().stay(now);
  }
}

HookEvent SyncGroup::hook_event(State state) const {
  HookEvent event{.subject = {name_, true}, .state = state, .tally = tally_};
  for (const Instance* member : members_)
    event.epoch = std::max(event.epoch, member->hook_event(state).epoch);
  return event;
}

const std::vector<vrrp::Hook>& SyncGroup::hooks() const { return groups_.hooks_of(name_); }

const SyncGroup::Slowest& SyncGroup::slowest() const {
  if (slowest_) return *slowest_;
  Slowest& slowest = slowest_.emplace(Slowest{});
  for (const Instance* member : members_) {
    const vrrp::Settings& settings = member->settings();
    const Duration skew = settings.version == vrrp::Version::v2 ? 1s : settings.advert_interval;
    slowest = {std::max(slowest.handover, longest_handover(settings)), std::max(slowest.skew, skew),
               std::max(slowest.pre_active, time_before_active(settings.hooks))};
  }
  return slowest;
}

// Interfaces may have other names on the peer, so they are left out.
uint32_t SyncGroup::digest() const {
  if (digest_) return *digest_;
  std::multiset<InstanceId::Key> keys;
  for (const Instance* member : members_) keys.insert(InstanceId::of(member->settings()).key);
  Bytes bytes;
  for (const auto& [family, vrid] : keys) append(bytes, octets(family, vrid));
  return digest_.emplace(members_.size() < 2 ? 0 : vrrp::digest(bytes));
}

Duration SyncGroup::longest_pre_active() const {
  return std::max(time_before_active(hooks()), slowest().pre_active);
}

Duration SyncGroup::drain_patience() const {
  return slowest().skew + longest_pre_active() + kDrainMargin;
}

std::vector<std::string> SyncGroup::warnings(TimePoint now) const {
  std::vector<std::string> warnings =
      tally_ ? tally_->notices.current(now) : std::vector<std::string>{};
  if (takeover_blocker_ && !members_.front()->is_drained())
    warnings.push_back("a takeover is due, and waits because " + *takeover_blocker_);
  return warnings;
}

std::shared_ptr<SyncGroup> SyncGroups::find_or_make(const std::string& group) {
  std::shared_ptr<SyncGroup> found = group.empty() ? nullptr : groups_[group].lock();
  if (!found) found = std::make_shared<SyncGroup>(loop_, random_, queue_, undo_log_, *this, group);
  if (!group.empty()) groups_[group] = found;
  return found;
}

void SyncGroups::set_hooks(Hooks hooks) {
  hooks_ = std::move(hooks);
  std::erase_if(groups_, [](const auto& entry) { return entry.second.expired(); });
}

const std::vector<vrrp::Hook>& SyncGroups::hooks_of(const std::string& group) const {
  static const std::vector<vrrp::Hook> kNone;
  const auto found = hooks_.find(group);
  return found == hooks_.end() ? kNone : found->second;
}

}  // namespace vx

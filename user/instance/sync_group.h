// Routers that move together: a configured group, or one router alone. The SyncGroup lets its
// members go Active only when all of them are due to take over, have their leases, and their
// before-active hooks have run. It also makes sure that no member stays Active without the others.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "instance/instance_id.h"
#include "instance/offers.h"
#include "notify/hook_queue.h"
#include "notify/told_state.h"
#include "sys/random.h"

namespace vx {

class Instance;
class SyncGroups;

class SyncGroup : Immovable {
 public:
  /// `name` is empty for a router alone.
  SyncGroup(Loop& loop, Random& random, HookQueue& queue, UndoLog& undo_log,
            const SyncGroups& groups, std::string name);

  void add(Instance& member);
  void remove(Instance& member);

  /// Asked by a member that is due to take over. If the answer is no, the group starts the member's
  /// takeover later, once it is allowed.
  bool may_take(const Instance& member);
  /// Records why the member itself cannot serve, or clears that.
  void set_fault(const Instance& member, const std::optional<std::string>& why);
  /// Why a member that has no fault of its own must not serve either.
  std::optional<std::string> fault() const;
  void member_entered(const vrrp::Transition& transition);
  /// Something has happened to a member.
  void member_changed();
  void review_soon();
  /// The member has found that it hears nothing, or that it hears again. Either all members step
  /// aside, or none.
  void hearing_changed(Instance& member);
  /// The previous daemon may have died before it told the group's hooks of their state.
  void note_missed_hooks() { has_missed_hooks_ = !name_.empty(); }

  const std::vector<vrrp::Hook>& hooks() const;
  /// A member's settings have changed.
  void reconfigure() {
    slowest_.reset();
    digest_.reset();
  }
  Offers& offers() { return offers_; }
  /// A digest of the members' families and VRIDs, or 0 for a router alone.
  uint32_t digest() const;
  /// How long an Active member waits for its successor. The successor's group takes over only when
  /// its slowest member is ready.
  Duration handover_patience() const { return slowest().handover; }
  /// How long a drain waits for a successor. It allows for any skew, and for the successor having
  /// before-active hooks like ours.
  Duration drain_patience() const;
  std::vector<std::string> warnings(TimePoint now) const;
  /// Each member calls this when a reload has ended.
  void reloaded(const Instance& member);

 private:
  struct PreActiveHooks {
    size_t outstanding = 0;
  };

  struct Slowest {
    Duration handover{};
    Duration skew{};
    Duration pre_active{};
  };

  const Slowest& slowest() const;
  /// How long hooks can hold up a takeover.
  Duration longest_pre_active() const;
  void review();
  void catch_up_hooks();
  void run_hooks(const HookEvent& event);
  std::optional<std::string> find_takeover_blocker(TimePoint now) const;
  /// Sets `takeover_blocker_` unless every member that is due has its lease.
  void seek_leases(bool is_wanted, TimePoint now);
  void take(std::vector<Instance*> ready, TimePoint now);
  /// True once the hooks before going Active have run, or have had their time.
  bool run_pre_active_hooks(const std::vector<Instance*>& ready);
  void cancel_takeover();
  void resolve_split(TimePoint now);
  void cancel_handover(TimePoint now);
  std::optional<vrrp::State> common_state() const;
  HookEvent hook_event(vrrp::State state) const;

  Loop& loop_;
  Random& random_;
  HookQueue& queue_;
  const SyncGroups& groups_;
  std::string name_;
  std::vector<Instance*> members_;
  mutable std::optional<Slowest> slowest_;
  mutable std::optional<uint32_t> digest_;
  Offers offers_;
  std::map<InstanceId, std::pair<const Instance*, std::string>> faults_;
  bool faults_changed_ = false;
  /// Why the group is waiting although some members are due to take over.
  std::optional<std::string> takeover_blocker_;
  std::shared_ptr<PreActiveHooks> pre_active_;
  TimePoint pre_active_ends_;
  bool is_taking_ = false;
  bool is_deaf_ = false;
  Deadline resolve_at_;
  std::optional<vrrp::State> state_;  // The state that the group's hooks were last told.
  ToldState told_;
  bool has_missed_hooks_;
  std::shared_ptr<HookTally> tally_;
  Loop::Timer timer_;
};

class SyncGroups : Immovable {
 public:
  using Hooks = std::map<std::string, std::vector<vrrp::Hook>>;

  SyncGroups(Loop& loop, Random& random, HookQueue& queue, UndoLog& undo_log)
      : loop_(loop), random_(random), queue_(queue), undo_log_(undo_log) {}

  /// The group lasts as long as its members hold it.
  std::shared_ptr<SyncGroup> find_or_make(const std::string& group);
  void set_hooks(Hooks hooks);
  const std::vector<vrrp::Hook>& hooks_of(const std::string& group) const;

 private:
  Loop& loop_;
  Random& random_;
  HookQueue& queue_;
  UndoLog& undo_log_;
  std::map<std::string, std::weak_ptr<SyncGroup>> groups_;
  Hooks hooks_;
};

}  // namespace vx

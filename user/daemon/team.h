// Routers that move together: a group, or one router alone. The team decides when they may go
// Active, which is once every one of them is due to and their hooks have run, and sees that none
// stays Active without the others.
#pragma once

#include "daemon/hook_queue.h"
#include "daemon/services.h"

namespace vx::daemon {

class VirtualRouter;

class Team : Immovable {
 public:
  /// `group` is empty for a router alone.
  Team(const Services& services, std::string group);

  void add(VirtualRouter& member);
  void remove(VirtualRouter& member);

  /// The member is due to take over. If it may not yet, it is told when it may.
  bool may_take(const VirtualRouter& member);
  /// Why the member cannot serve, of its own account.
  void set_fault(const VirtualRouter& member, const std::optional<std::string>& why);
  /// Why a member that has no fault of its own must not serve either.
  std::optional<std::string> fault() const;
  void member_entered(const vrrp::Transition& transition);
  /// Something has happened to a member.
  void touch();
  void review_soon();

  const std::vector<vrrp::Hook>& hooks() const;
  /// A member's settings have changed.
  void reconfigure() { slowest_.reset(); }
  /// How long an Active member waits for its successor, whose group is as slow as its slowest
  /// member.
  Duration handover_patience() const { return slowest().handover; }
  /// Also for hooks like this team's own, and for any skew.
  Duration drain_patience() const;
  std::vector<std::string> warnings(TimePoint now) const;

 private:
  struct Prelude {
    size_t outstanding = 0;
  };

  struct Slowest {
    Duration handover{};
    Duration skew{};
    Duration prelude{};
  };

  const Slowest& slowest() const;
  /// How long hooks can hold up a takeover.
  Duration longest_prelude() const;
  void review();
  std::optional<std::string> find_laggard(TimePoint now) const;
  void take(std::vector<VirtualRouter*> ready, TimePoint now);
  /// True once the hooks before going Active have run, or have had their time.
  bool prepare(const std::vector<VirtualRouter*>& ready);
  void call_off();
  void mend_split(TimePoint now);
  std::optional<vrrp::State> common_state() const;
  Occasion occasion(vrrp::State state) const;

  const Services& services_;
  std::string group_;
  std::vector<VirtualRouter*> members_;
  mutable std::optional<Slowest> slowest_;
  std::map<const VirtualRouter*, std::string> faults_;
  bool faults_changed_ = false;
  std::optional<std::string> laggard_;  // While some members are due and it is not.
  std::shared_ptr<Prelude> prelude_;
  TimePoint prelude_ends_;
  bool is_taking_ = false;
  Deadline mend_at_;
  std::optional<vrrp::State> state_;  // As the group's hooks were last told.
  bool must_retell_;
  std::shared_ptr<HookTally> tally_;
  Loop::Timer timer_;
};

class Teams : Immovable {
 public:
  using Hooks = std::map<std::string, std::vector<vrrp::Hook>>;

  explicit Teams(const Services& services) : services_(services) {}

  /// It lasts as long as its members hold it.
  std::shared_ptr<Team> find_or_make(const std::string& group);
  void set_hooks(Hooks hooks);
  const std::vector<vrrp::Hook>& hooks_of(const std::string& group) const;

 private:
  const Services& services_;
  std::map<std::string, std::weak_ptr<Team>> groups_;
  Hooks hooks_;
};

}  // namespace vx::daemon

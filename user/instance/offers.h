// Moves a group, or a router alone, to a healthier host without ever leaving it unserved. An Active
// with a failed handover check, or one that has lost its reference hosts, offers the role by
// advertising priority 1. A Backup takes the offer only once it has proved that it is healthy.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "proto/vrrp/election.h"
#include "proto/vrrp/peer_message.h"
#include "sys/loop.h"

namespace vx {

class Instance;
class SyncGroup;

class Offers : Immovable {
 public:
  /// Both must outlive this.
  Offers(Loop& loop, const SyncGroup& group, const std::vector<Instance*>& members)
      : loop_(loop), group_(group), members_(members), timer_(loop, [this] { review(); }) {}

  /// Something about `member` may have changed.
  void member_changed(const Instance& member);

 private:
  /// What the members say, taken together.
  struct Facts {
    bool takes_offers = false;
    bool serves = false;
    Duration interval{};  // The longest advert interval.
    std::optional<std::string> failed_check;
    std::optional<std::string> lost_references;
    bool had_references = false;
    bool awaits_references = false;  // They have neither answered yet, nor been given up.
    TimePoint rival_heard_until;
    Deadline offered_since;
    const vrrp::Hello* hello_of_active = nullptr;
    bool active_has_lost_references = false;
  };

  Facts gather() const;
  void review();
  std::optional<vrrp::Cause> choose_offer(const Facts& facts, TimePoint now);
  /// Repeats the advert that begins an offer, and then prompts peers that do not know offers.
  void follow_up(const Facts& facts, TimePoint now);
  bool is_loss_shared(const Facts& facts, TimePoint now);
  /// Returns when to try again, if the offer could not be taken yet.
  Deadline try_to_take(const Facts& facts, TimePoint offered_since, TimePoint now) const;

  Loop& loop_;
  const SyncGroup& group_;
  const std::vector<Instance*>& members_;

  bool is_in_force_ = false;  // The members have been told that they take offers.
  bool was_serving_with_references_ = false;
  Deadline next_window_;  // When the loss of the reference hosts is next offered.
  TimePoint window_ends_;
  bool is_offering_ = false;
  bool prompts_ = false;
  Deadline repeat_at_;
  Deadline prompt_at_;
  Deadline offer_heard_at_;
  Loop::Timer timer_;
};

}  // namespace vx

// Decides when to ask a router's reference hosts whether they are there, and what their answers
// mean. One answer from any of them is enough, so they are asked in turn until one fails to answer.
#pragma once

#include <vector>

#include "proto/base/address.h"
#include "proto/base/time.h"

namespace vx::health {

class References {
 public:
  struct Host {
    Address address;
    int unanswered = 0;  // Questions since its last answer.
    bool has_answered = false;

    bool answers() const { return has_answered && unanswered < kQuestionsForSilence; }
  };

  References(const std::vector<Address>& addresses, TimePoint now);

  /// Returns the hosts to ask now.
  std::vector<Address> expire(TimePoint now);
  TimePoint deadline() const { return next_at_; }
  /// Has all hosts asked at once, because BFD has a doubt. With `is_corroborated` BFD has lost its
  /// peer, and so fewer unanswered questions count as a loss.
  void hurry(bool is_corroborated, TimePoint now);
  /// Returns true if someone may be waiting for this answer.
  bool answered(const Address& address, TimePoint now);

  const std::vector<Host>& hosts() const { return hosts_; }
  /// When the last of them was given up, if none has answered since.
  Deadline lost_at() const { return lost_at_; }
  bool have_ever_answered() const { return answered_question_at_.has_value(); }
  /// Whether a question that was asked at `time` or later has been answered.
  bool have_answered_since(TimePoint time) const { return answered_question_at_ >= time; }
  /// Whether they have answered without a break for long enough that the peer, if it had lost them
  /// in the same break, would have them back too.
  bool are_steady(TimePoint now) const { return now >= steady_from_ && rounds_ < kRoundsForBreak; }

 private:
  static constexpr int kQuestionsForSilence = 4;
  static constexpr int kRoundsForBreak = 4;

  std::vector<Host> hosts_;
  size_t turn_ = 0;
  TimePoint next_at_;
  TimePoint asked_at_;
  int rounds_ = 0;  // Of questions, since the last answer.
  bool is_hurried_ = false;
  bool is_corroborated_ = false;
  Deadline answered_question_at_;
  Deadline lost_at_;
  TimePoint steady_from_;
};

}  // namespace vx::health

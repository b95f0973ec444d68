#include "proto/health/references.h"

#include <algorithm>
#include <utility>

namespace vx::health {
namespace {

constexpr Duration kPeriod = 250ms;
constexpr Duration kRetry = 50ms;
constexpr Duration kShortestGap =
    200us;  // Routers that share the hosts all have their doubt at once.
// With half of all answers lost, 20 rounds go unanswered once in a million times.
constexpr int kRoundsForLoss = 20;
constexpr int kRoundsForCorroboratedLoss = 6;
constexpr Duration kTimeToBeSteady = 4 * kPeriod;

}  // namespace

References::References(const std::vector<Address>& addresses, TimePoint now) : next_at_(now) {
  hosts_.reserve(addresses.size());
  for (const Address& address : addresses) hosts_.push_back({address});
}

// Rounds are counted, and not time, so that a stall of this host loses no reference.
std::vector<Address> References::expire(TimePoint now) {
  if (now < next_at_) return {};
  if (!lost_at_ && rounds_ >= (is_corroborated_ ? kRoundsForCorroboratedLoss : kRoundsForLoss))
    lost_at_ = now;
  const bool asks_all = rounds_ != 0 || is_hurried_ || !have_ever_answered();
  turn_ = (turn_ + 1) % hosts_.size();
  std::vector<Address> asked;
  for (size_t i = 0; i < hosts_.size(); i++) {
    if (!asks_all && i != turn_) continue;
    hosts_[i].unanswered = std::min(hosts_[i].unanswered + 1, kQuestionsForSilence);
    asked.push_back(hosts_[i].address);
  }
  rounds_ = std::min(rounds_ + 1, kRoundsForLoss);
  asked_at_ = now;
  next_at_ = now + (lost_at_ ? kPeriod : kRetry);
  return asked;
}

void References::hurry(bool is_corroborated, TimePoint now) {
  is_corroborated_ |= is_corroborated;
  // Later doubts add no rounds, or a flapping session could use them all up in a moment.
  if (is_hurried_ && rounds_ > 1) return;
  is_hurried_ = true;
  next_at_ = std::min(next_at_, std::max(now, asked_at_ + kShortestGap));
}

bool References::answered(const Address& address, TimePoint now) {
  const auto host = std::ranges::find(hosts_, address, &Host::address);
  if (host == hosts_.end() || host->unanswered == 0) return false;
  *host = {address, 0, true};
  if (rounds_ >= kRoundsForBreak) steady_from_ = now + kTimeToBeSteady;
  const bool is_awaited = is_hurried_ || rounds_ > 1 || !have_ever_answered();
  // This answer is to an earlier question than the one that a doubt has just asked for.
  const bool is_question_due = is_hurried_ && next_at_ <= asked_at_ + kShortestGap;
  if (!is_question_due) next_at_ = asked_at_ + kPeriod;
  is_hurried_ = is_question_due;
  is_corroborated_ = false;
  rounds_ = 0;
  lost_at_.reset();
  answered_question_at_ = asked_at_;
  return is_awaited;
}

}  // namespace vx::health

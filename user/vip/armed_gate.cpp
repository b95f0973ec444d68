#include "vip/armed_gate.h"

#include <utility>

namespace vx {

uint32_t ArmIndexes::take() {
  if (free_.empty()) return used_++;
  const uint32_t index = free_.back();
  free_.pop_back();
  return index;
}

ArmedGate::~ArmedGate() {
  disarm();
  if (index_) indexes_.give_back(*index_);
}

bool ArmedGate::arm(uint32_t session, TimePoint lease_end, TimePoint now) {
  const bool is_same = arm_ && arm_->session == session;
  if (is_same && arm_->lease_end_ns == to_kernel(lease_end)) return true;
  // After a stall, an advert that waited in the socket renews a lease that has ended. A verdict
  // from during the stall must not open the gate a second time.
  const bool goes_on = is_same && now < this->lease_end();
  if (!index_) {
    index_ = indexes_.take();
    object_.own_arm_list().set(*index_, key_);
  }
  return write({.armed_ns = goes_on ? arm_->armed_ns : to_kernel(now),
                .lease_end_ns = to_kernel(lease_end),
                .session = session});
}

void ArmedGate::forget_verdicts(TimePoint now) {
  if (!arm_) return;
  write({.armed_ns = to_kernel(now), .lease_end_ns = arm_->lease_end_ns, .session = arm_->session});
}

bool ArmedGate::write(const vx_arm& arm) {
  try {
    object_.own_arms().set(key_, arm);
  } catch (const Error&) {
    disarm();
    return false;
  }
  arm_ = arm;
  return true;
}

void ArmedGate::disarm() {
  if (std::exchange(arm_, std::nullopt)) object_.own_arms().erase(key_);
}

bool ArmedGate::is_opened_by(TimePoint verdict, TimePoint now) const {
  return arm_ && now < lease_end() && to_kernel(verdict) > arm_->armed_ns &&
         to_kernel(verdict) > arrival().last_ns;
}

std::optional<MacMove> ArmedGate::last_move() const {
  const vx_arrival noted = index_ ? arrival() : vx_arrival{};
  if (noted.verdict_ns == 0) return std::nullopt;
  return MacMove{time_from_kernel(noted.verdict_ns), time_from_kernel(noted.moved_ns)};
}

}  // namespace vx

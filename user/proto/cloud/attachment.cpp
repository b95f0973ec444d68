#include "proto/cloud/attachment.h"

#include <algorithm>
#include <utility>

namespace vx::cloud {

void Attachment::set_verify_interval(Duration interval, TimePoint now) {
  verify_interval_ = interval;
  if (due_) due_ = std::min(*due_, now + interval);
}

void Attachment::claim(bool was_active, TimePoint now) {
  enter(State::attaching, now);
  plan(was_active ? Call::verify : Call::attach, now);
  is_stale_ = is_calling_;
  just_attached_ = false;
  is_timed_ = !was_active;
  retry_ = 0s;
}

void Attachment::release(bool detach, TimePoint now) {
  if (!is_claimed()) return;
  enter(detach ? State::detaching : State::detached, now);
  plan(Call::detach, detach ? Deadline(now) : std::nullopt);
  is_stale_ = is_calling_;
  retry_ = 0s;
}

// However many rivals are reported, verify calls stay at least the first recheck interval apart.
void Attachment::doubt(TimePoint now) {
  if (state_ != State::attached) return;
  recheck_ = first_recheck();
  due_ = earliest(due_, std::max(now, last_answer_ + recheck_));
}

Call Attachment::begin() {
  is_calling_ = true;
  return next_;
}

void Attachment::finish(bool yes, TimePoint now) {
  is_calling_ = false;
  if (std::exchange(is_stale_, false)) return;
  last_answer_ = now;
  if (next_ == Call::attach) {
    just_attached_ = yes;
    is_timed_ = true;
    plan(Call::verify, yes ? now : back_off(now));
  } else if (next_ == Call::verify) {
    yes ? confirmed(now) : denied(now);
    just_attached_ = false;
  } else if (const TimePoint retry = back_off(now); !yes && retry < since_ + kDetachPatience) {
    plan(Call::detach, retry);
  } else {
    enter(State::detached, now);
    due_.reset();
  }
}

// Rechecks start close together, because a former Active's call may still take effect soon after
// ours. The back-off is reset only once the rechecks have reached their full interval, so that two
// Actives do not take the address from each other at full speed.
void Attachment::confirmed(TimePoint now) {
  if (state_ != State::attached) {
    const Duration took = now - since_;
    enter(State::attached, now);
    if (is_timed_) attach_time_ = took;
    recheck_ = first_recheck();
  }
  if (recheck_ >= verify_interval_) retry_ = 0s;
  recheck_ = std::min(recheck_, verify_interval_);
  plan(Call::verify, now + recheck_);
  recheck_ *= 2;
}

void Attachment::denied(TimePoint now) {
  if (state_ == State::attached) {
    losses_++;
    enter(State::attaching, now);
    plan(Call::attach, back_off(now));
  } else if (just_attached_) {  // A provider's answers may lag behind its changes.
    plan(Call::verify, back_off(now));
  } else {
    plan(Call::attach, now);
  }
}

// The first retry is at once.
TimePoint Attachment::back_off(TimePoint now) {
  const Duration longest = std::min(kLongestRetry, verify_interval_);
  return now + std::exchange(retry_, std::min(std::max(2 * retry_, kFirstRetry), longest));
}

void Attachment::enter(State state, TimePoint now) {
  state_ = state;
  since_ = now;
  attach_time_.reset();
}

void Attachment::plan(Call call, Deadline at) {
  next_ = call;
  due_ = at;
}

}  // namespace vx::cloud

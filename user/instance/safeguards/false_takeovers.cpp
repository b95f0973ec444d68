#include "instance/safeguards/false_takeovers.h"

#include <fmt/format.h>

#include <utility>

#include "sys/log.h"

namespace vx {
namespace {

constexpr int kInquiries = 3;
constexpr Duration kInquiryGap = 100ms;
// A takeover that ends this soon was ended by the answer to its first advert.
constexpr Duration kAtOnce = 20ms;

}  // namespace

void FalseTakeovers::reverted(const vrrp::Provisional& takeover) {
  if (takeover.reason != vrrp::Reason::bfd_timeout) return;
  if (open_) decide(vrrp::Evidence::none);
  open_ = Case{takeover.replaced, verdict_, loop_.now() - takeover.taken_at};
  ask();
}

void FalseTakeovers::ask() {
  if (!open_) return;
  if (open_->inquiries == kInquiries) {
    decide(vrrp::Evidence::none);
    return;
  }
  open_->inquiries++;
  const vrrp::Loss& loss = open_->loss;
  channel_.send(
      vrrp::Inquiry{loop_.now() - (loss.at - loss.silence), loss.bfd_interval, loss.silence},
      open_->active);
  timer_.set(loop_.now() + kInquiryGap);
}

void FalseTakeovers::receive(const Address& from, vrrp::Evidence evidence) {
  if (open_ && open_->active == from) decide(evidence);
}

// An Active with no clients, or one that does not answer, has no evidence. If it answered the first
// advert at once, it was within reach all the same.
void FalseTakeovers::decide(vrrp::Evidence evidence) {
  const std::optional<Case> closed = std::exchange(open_, std::nullopt);
  const bool heard_clients = evidence == vrrp::Evidence::heard_clients;
  if (!closed) return;
  const bool was_in_reach = evidence == vrrp::Evidence::none && closed->lasted < kAtOnce;
  if (!heard_clients && !was_in_reach) return;
  const TimePoint now = loop_.now();
  count_++;
  damping_.note_false_takeover(now);
  log_warning(settings_.name,
              fmt::format("false takeover: {}, but it {}, and took the role back after {}",
                          closed->loss.detail,
                          heard_clients ? "went on serving clients" : "answered the first advert",
                          to_string(closed->lasted)));
  if (const auto damped = warning(now)) log_warning(settings_.name, *damped);
}

std::optional<std::string> FalseTakeovers::warning(TimePoint now) const {
  const int factor = damping(now);
  if (factor == 1) return std::nullopt;
  return fmt::format(
      "takeovers are damped, because they kept turning out false: the detection time is {} times "
      "as long, and eases back to normal over {} minutes; look for loss, or raise bfd_multiplier",
      factor, std::chrono::ceil<std::chrono::minutes>(damping_.ends_at() - now).count());
}

}  // namespace vx

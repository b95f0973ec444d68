// Which adverts a router sends, and in which form.

#include "proto/vrrp/router.h"

namespace vx::vrrp {
namespace {

// A quiet Active sends priority 0 several times, because nothing else will tell its Backup.
constexpr int kQuietResignations = 3;
constexpr Duration kQuietResignationGap = 20ms;

}  // namespace

// Routers without S-BFD discard type 2 adverts and would become a second Active, so a type 1 is
// sent with each type 2. Strict mode follows the draft exactly: it sends type 2 alone, and answers
// an advert with the same type.
void Router::advertise(uint8_t priority, const Advert* prompt, bool plain_only) {
  if (is_quiet_ && priority != kResignPriority) return;
  advertised_priority_ = priority;
  if (priority == kResignPriority) counters_.resignations_sent++;
  const auto discriminator = detector_ && !plain_only ? detector_->discriminator() : std::nullopt;
  const bool answer_type1 = settings_.strict && prompt && !prompt->discriminator;
  const bool type2 = discriminator && !answer_type1;
  Advert advert = inspector_.own_advert();
  advert.priority = priority;
  if (type2) {
    advert.discriminator = discriminator;
    host_.send(advert);
  }
  if (!type2 || !settings_.strict) {
    advert.discriminator.reset();
    host_.send(advert);
  }
}

// draft-ietf-rtgwg-vrrp-bfd-p2p section 3.3.
void Router::advertise_as_backup(uint8_t priority) {
  Advert advert = inspector_.own_advert();
  advert.from_backup = true;
  advert.priority = priority;
  advert.interval = std::chrono::duration_cast<Centiseconds>(backup_schedule_.interval());
  host_.send(advert);
}

// Backups that know kOfferPriority take a priority 0 that follows it for a prompt. So an Active
// that really resigns first ends its offer. It does so with the next priority up, because its real
// one would make a successor yield that it has not heard.
void Router::send_resignation(const Actions& actions, const Advert* prompt) {
  const bool was_active = election_.state() == State::active ||
                          (actions.transition && actions.transition->from == State::active);
  if (was_active && !actions.is_prompt && advertised_priority_ == kOfferPriority &&
      settings_.priority != kOfferPriority)
    advertise(kOfferPriority + 1, prompt);
  advertise(kResignPriority, prompt);
  if (actions.is_prompt) advertised_priority_ = kOfferPriority;
}

void Router::set_quiet(bool is_quiet, TimePoint now) {
  if (is_quiet == is_quiet_) return;
  review_lease(now);
  if (election_.state() != State::active) return;
  is_quiet_ = is_quiet;
  resignations_left_ = kQuietResignations;
  resign_at_ = is_quiet ? Deadline(now) : std::nullopt;
  if (!is_quiet) announcer_.restart(now);
  apply(election_.refresh(now), now);
}

void Router::resign_quietly(TimePoint now) {
  advertise(kResignPriority, nullptr);
  resignations_left_--;
  resign_at_ = resignations_left_ > 0 ? Deadline(now + kQuietResignationGap) : std::nullopt;
}

void Router::advertise_now(TimePoint now) {
  if (election_.state() == State::active) renew_lease(now);
  if (backup_schedule_.is_running()) advertise_as_backup(settings_.priority);
}

void Router::repeat_advert(TimePoint now) {
  if (election_.is_leaving() || is_quiet_) {
    advertise(kResignPriority, nullptr);
  } else {
    advertise_now(now);
  }
}

}  // namespace vx::vrrp

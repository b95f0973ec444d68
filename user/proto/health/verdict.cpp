#include "proto/health/verdict.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "proto/vrrp/advert.h"

namespace vx::health {
namespace {

std::string account_of(const Tracked& check, const Result& state) {
  const char* verb = state.passed ? "passed, and is inverted" : "failed";
  return fmt::format("check {} {}: {}", check.name, verb, state.detail);
}

// As in keepalived, a scaled weight so negative that it would use up any priority counts as a
// failure.
void add(Effect& effect, const Tracked& check, const Result& state) {
  const bool healthy = state.passed != check.invert;
  const bool scaled = check.scaled && check.weight != 0 && (state.passed || state.number != 0);
  int64_t change = healthy == (check.weight > 0) ? check.weight : 0;
  if (scaled) change = int64_t{state.number} * check.weight;
  if (scaled ? change <= -Tracked::kMaxWeight : check.weight == 0 && !healthy) {
    std::optional<std::string>& why = check.hands_over ? effect.handover : effect.failure;
    if (!why) why = account_of(check, state);
    return;
  }
  effect.adjustment += static_cast<int>(std::min<int64_t>(change, Tracked::kMaxWeight));
  if (healthy) return;
  effect.adjusted_by += (effect.adjusted_by.empty() ? "" : "; ") + account_of(check, state);
}

}  // namespace

bool Verdict::take(const Result& result, unsigned rise, unsigned fall) {
  const bool differs = !state_ || state_->passed != result.passed;
  if (std::exchange(last_passed_, result.passed) != result.passed) contrary_runs_ = 0;
  if (differs && (state_ || presumed_healthy_) && ++contrary_runs_ < (result.passed ? rise : fall))
    return false;
  const bool changed = differs || state_->number != result.number;
  state_ = result;
  presumed_healthy_.reset();
  contrary_runs_ = 0;
  return changed;
}

uint8_t Effect::apply_to(uint8_t priority) const {
  if (priority == vrrp::kOwnerPriority) return priority;
  return static_cast<uint8_t>(std::clamp(priority + adjustment, 1, vrrp::kOwnerPriority - 1));
}

Effect effect_of(const std::vector<Tracked>& checks, const FindVerdict& find) {
  Effect effect;
  for (const Tracked& check : checks) {
    const Verdict* verdict = find(check.name);
    if (!verdict) continue;
    if (const auto& state = verdict->state()) {
      add(effect, check, *state);
    } else if (const auto is_healthy = verdict->presumed_healthy()) {
      add(effect, {check.name, check.weight, false, check.scaled, check.hands_over},
          {*is_healthy, "it starts as failed"});
    } else if (!effect.awaited) {
      effect.awaited = check.name;
    }
  }
  return effect;
}

}  // namespace vx::health

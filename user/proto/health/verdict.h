// Turns a check's results into its state, and the states of a router's checks into their effect on
// the router.
#pragma once

#include <functional>

#include "proto/health/settings.h"

namespace vx::health {

struct Result {
  bool passed = false;
  std::string detail;
  int32_t number = 0;  // What a file holds.
};

/// The state changes only after enough results in a row that differ from it.
class Verdict {
 public:
  /// With no initial state, the first result sets the state.
  explicit Verdict(std::optional<Result> initial = std::nullopt) : state_(std::move(initial)) {}

  /// Returns a verdict with no state yet. Until enough results in a row agree, the check counts as
  /// `is_healthy`, whether or not a router inverts it.
  static Verdict presuming(bool is_healthy) {
    Verdict verdict;
    verdict.presumed_healthy_ = is_healthy;
    return verdict;
  }

  /// True if the state has changed.
  bool take(const Result& result, unsigned rise, unsigned fall);
  /// The latest result that agrees with the state.
  const std::optional<Result>& state() const { return state_; }
  /// Set only while there is no state.
  std::optional<bool> presumed_healthy() const { return presumed_healthy_; }
  /// How many results in a row have differed from the state.
  unsigned contrary_runs() const { return contrary_runs_; }

 private:
  std::optional<Result> state_;
  std::optional<bool> presumed_healthy_;
  bool last_passed_ = false;
  unsigned contrary_runs_ = 0;
};

struct Effect {
  std::optional<std::string> failure;   // Why the router must not serve.
  std::optional<std::string> handover;  // Why a healthy peer should serve in its place.
  std::optional<std::string> awaited;   // A check with no result yet.
  int adjustment = 0;
  /// The checks that are unhealthy, to explain the priority to the operator.
  std::string adjusted_by;

  bool operator==(const Effect&) const = default;
  /// The owner's priority is never changed. Any other priority stays from 1 to 254.
  uint8_t apply_to(uint8_t priority) const;
};

/// Returns null for a check that does not exist, which then has no effect.
using FindVerdict = std::function<const Verdict*(const std::string&)>;

Effect effect_of(const std::vector<Tracked>& checks, const FindVerdict& find);

}  // namespace vx::health

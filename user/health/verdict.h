// From a check's results to its state, and from a router's checks to what it must do.
#pragma once

#include <functional>

#include "health/settings.h"

namespace vx::health {

struct Result {
  bool passed = false;
  std::string detail;
  int32_t number = 0;  // What a file holds.
};

/// The state changes only after enough results in a row that differ from it.
class Verdict {
 public:
  /// With no state, the first result decides.
  explicit Verdict(std::optional<Result> initial = std::nullopt) : state_(std::move(initial)) {}

  /// Counts as healthy or not, inverted or not, until enough results in a row agree.
  static Verdict presuming(bool is_healthy) {
    Verdict verdict;
    verdict.presumed_healthy_ = is_healthy;
    return verdict;
  }

  /// True if the state has changed.
  bool take(const Result& result, unsigned rise, unsigned fall);
  /// The latest result that agrees with the state.
  const std::optional<Result>& state() const { return state_; }
  /// While there is no state.
  std::optional<bool> presumed_healthy() const { return presumed_healthy_; }
  /// How many results in a row have differed from the state.
  unsigned dissent() const { return dissent_; }

 private:
  std::optional<Result> state_;
  std::optional<bool> presumed_healthy_;
  bool last_passed_ = false;
  unsigned dissent_ = 0;
};

struct Effect {
  std::optional<std::string> failure;  // Why the router must not serve.
  std::optional<std::string> awaited;  // A check with no result yet.
  int adjustment = 0;
  std::string adjusted_by;  // The checks that are not at their best, for "why did it move?".

  bool operator==(const Effect&) const = default;
  /// The owner's priority is never changed, and no other becomes the owner's or 0.
  uint8_t apply_to(uint8_t priority) const;
};

/// Null for a check that is not there, which then has no effect.
using FindVerdict = std::function<const Verdict*(const std::string&)>;

Effect effect_of(const std::vector<Tracked>& checks, const FindVerdict& find);

}  // namespace vx::health

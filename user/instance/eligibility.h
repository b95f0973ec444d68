// Decides from the checks and from `drain` whether one router may serve, and at what priority.
#pragma once

#include <optional>
#include <string>

#include "state/drain_list.h"
#include "track/checks.h"

namespace vx {

class Eligibility {
 public:
  Eligibility(Checks& checks, const DrainList& drained) : checks_(checks), drained_(drained) {}

  /// Reads the checks' latest verdicts, and returns the `configured` priority with their weights
  /// applied.
  uint8_t weigh(const vrrp::Settings& settings, uint8_t configured) {
    effect_ = checks_.effect_of(settings.checks);
    return effect_.apply_to(configured);
  }
  /// As of the last `weigh`.
  const health::Effect& effect() const { return effect_; }
  bool proves_healthy_since(const vrrp::Settings& settings, TimePoint time) const {
    return checks_.prove_healthy_since(settings.checks, time);
  }

  bool is_drained(const vrrp::Settings& settings) const { return drained_.has(settings); }
  /// A `drain` command is waiting to see whether a peer takes over.
  bool is_draining() const { return is_draining_; }
  void set_draining(bool is_draining) { is_draining_ = is_draining; }

  /// Why the router must not take over. The text is worded to follow the router's name.
  std::optional<std::string> objection(const vrrp::Settings& settings) const {
    if (is_draining_ || settings.is_drained_backup || is_drained(settings)) return "is drained";
    if (effect_.awaited) return "has no result of check " + *effect_.awaited + " yet";
    return effect_.failure ? std::optional("has a failed check") : std::nullopt;
  }

 private:
  Checks& checks_;
  const DrainList& drained_;
  health::Effect effect_;
  bool is_draining_ = false;
};

}  // namespace vx

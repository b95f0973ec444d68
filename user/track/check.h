// One health check. Its state is noted in the undo log, so that a restart changes nothing.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "track/probe.h"

namespace vx {

class Check : Immovable {
 public:
  static constexpr std::string_view kUndoPrefix = "check ";

  /// Called on each change of the verdict, with the result that caused it.
  using OnChange = std::function<void(const std::string& check, const health::Result&)>;

  /// With `is_trusted` it counts as healthy until enough results agree that it is not. `on_change`
  /// must outlive this.
  Check(const Clock& clock, UndoLog& undo_log, const ProbeFactory& probes,
        const OnChange& on_change, const health::Settings& settings, bool is_trusted);
  ~Check();

  /// Applies new settings, and keeps the check's state.
  void reconfigure(const health::Settings& settings);
  void host_changed() { probe_->host_changed(); }
  /// Whether the check is healthy by evidence that is newer than `time`, and has been so for long
  /// enough that a peer with the same check would be too. If there is no such evidence yet, this
  /// sets about getting it.
  bool proves_healthy_since(TimePoint time, bool is_inverted);

  const health::Settings& settings() const { return settings_; }
  const health::Verdict& verdict() const { return verdict_; }
  WallTime since() const { return since_; }
  uint64_t runs() const { return runs_; }
  uint64_t failures() const { return failures_; }

 private:
  std::string undo_stem() const;
  std::optional<health::Result> inherit();
  void start();
  void take(const health::Result& result);
  void note(const health::Result& state);

  const Clock& clock_;
  UndoLog& undo_log_;
  const ProbeFactory& probes_;
  const OnChange& on_change_;
  health::Settings settings_;
  std::string noted_;
  health::Verdict verdict_;
  WallTime since_ = clock_.wall_time();
  Deadline passed_at_;  // The last result of each kind.
  Deadline failed_at_;
  uint64_t runs_ = 0;
  uint64_t failures_ = 0;
  Notices logged_;
  std::unique_ptr<Probe> probe_;
};

}  // namespace vx

#include "track/check.h"

#include <set>
#include <sstream>

#include "proto/base/text.h"

namespace vx {

Check::Check(const Clock& clock, UndoLog& undo_log, const ProbeFactory& probes,
             const OnChange& on_change, const health::Settings& settings, bool is_trusted)
    : clock_(clock),
      undo_log_(undo_log),
      probes_(probes),
      on_change_(on_change),
      settings_(settings) {
  if (const auto inherited = inherit()) {
    verdict_ = health::Verdict(inherited);
  } else if (is_trusted || (settings.start_failed && settings.is_polled())) {
    verdict_ = health::Verdict::presuming(is_trusted);
  }
  start();
}

Check::~Check() {
  if (!noted_.empty()) undo_log_.remove(noted_);
}

std::string Check::undo_stem() const {
  return fmt::format("{}{} ", kUndoPrefix, to_hex(settings_.name));
}

std::optional<health::Result> Check::inherit() {
  const std::string stem = undo_stem();
  const std::set<std::string>& left = undo_log_.unclaimed();
  const auto found = left.lower_bound(stem);
  if (found == left.end() || !found->starts_with(stem)) return std::nullopt;
  noted_ = *found;
  undo_log_.inherit(noted_);
  health::Result state{.detail = "as before the restart"};
  std::istringstream(noted_.substr(stem.size())) >> state.passed >> state.number;
  return state;
}

void Check::note(const health::Result& state) {
  const std::string entry = fmt::format("{}{:d} {}", undo_stem(), state.passed, state.number);
  if (entry == noted_) return;
  undo_log_.add(entry);
  if (!noted_.empty()) undo_log_.remove(noted_);
  noted_ = entry;
}

void Check::reconfigure(const health::Settings& settings) {
  if (settings == settings_) return;
  probe_.reset();
  settings_ = settings;
  start();
}

void Check::start() {
  const auto warn = [this](const std::string& why) {
    if (logged_.may_log("unrun", clock_.now()))
      log_warning("check " + settings_.name, "not run, so its last result stands: " + why);
  };
  probe_ = probes_.make(settings_, {std::bind_front(&Check::take, this), warn}, noted_.empty());
}

// When something that both hosts check fails, one of them notices first, and the same holds when it
// recovers. Neither moment should move the address.
bool Check::proves_healthy_since(TimePoint time, bool is_inverted) {
  constexpr Duration kLongestWait = 30s;
  constexpr Duration kCarrierLag = 100ms;
  constexpr Duration kHandshakeLag = 2s;
  const TimePoint now = clock_.now();
  const Deadline healthy_at = is_inverted ? failed_at_ : passed_at_;
  const Deadline unhealthy_at = is_inverted ? passed_at_ : failed_at_;
  probe_->run_again_since(time);
  if (!healthy_at || unhealthy_at >= healthy_at) return false;
  if (settings_.is_polled()) {
    const Duration lag =
        std::min(settings_.rise * settings_.interval + settings_.timeout, kLongestWait);
    return probe_->result_started_at() >= time && (!unhealthy_at || now > *unhealthy_at + lag);
  }
  const bool is_bfd = settings_.kind == health::Kind::bfd;
  return now > time + (is_bfd ? settings_.bfd_interval * settings_.bfd_multiplier : kCarrierLag) &&
         (!unhealthy_at || now > *healthy_at + kHandshakeLag);
}

void Check::take(const health::Result& result) {
  runs_++;
  if (!result.passed) failures_++;
  (result.passed ? passed_at_ : failed_at_) = clock_.now();
  const bool is_polled = settings_.is_polled();
  if (!verdict_.take(result, is_polled ? settings_.rise : 1, is_polled ? settings_.fall : 1))
    return;
  since_ = clock_.wall_time();
  note(result);
  on_change_(settings_.name, result);
}

}  // namespace vx

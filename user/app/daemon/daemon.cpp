#include "app/daemon/daemon.h"

#include <csignal>
#include <set>
#include <string_view>

namespace vx {
namespace {

constexpr std::string_view kName = "vrrp-xdp";
constexpr Duration kTick = 1s;
constexpr Duration kStall = 10ms;  // The shortest advert interval.
constexpr Duration kStallWorthReporting = 50ms;
constexpr Duration kLongestReloadWait = 10s;
constexpr Duration kLongestAdminDown = 1500ms;  // Two AdminDown packets at the slow rate.

}  // namespace

void Daemon::start(const config::Config& config) {
  if (!object_.is_adopted()) jobs_.run_on_start(config);
  while (!jobs_.is_idle()) loop_.turn();
  const Duration delay = std::max(config.startup_delay, config.boot_delay - system_.clock.uptime());
  if (delay > 0s) {
    parts_.starts_at = loop_.now() + delay;
    delayed_start_.set(parts_.starts_at);
  }
  open_control();
  instances_.start(config);
  leases_.end_adoption();
  bfd_.start();
}

OwnedResources Daemon::owned_resources() const {
  OwnedResources owned{.routing = routes_.held()};
  interfaces_.add_to(owned);
  instances_.add_to(owned);
  return owned;
}

Daemon::Ending Daemon::run(std::string scheduling) {
  scheduling_ = std::move(scheduling);
  signal_watch_.emplace(loop_, process_.signal_fd(), [this] { handle_signal(); });
  tick();
  report_to_service_manager(ServiceState::ready);
  // After SIGUSR2, a reload that is under way is finished first. Half a reload would leave routers
  // in the kernel that no saved configuration describes.
  run_until([this] {
    if (stop_requests_ != 0) return instances_.has_stopped();
    return detach_by_ && (!reloader_.is_applying() || loop_.now() >= *detach_by_);
  });
  if (stop_requests_ == 0) {
    instances_.renew_leases();
    bfd_.renew_lease();
    leases_.keep_renewing();
    return restart_client_ ? Ending::restarting : Ending::detached;
  }

  checks_.clear();
  bool overdue = false;
  Loop::Timer limit(loop_, [&] { overdue = true; });
  limit.set(loop_.now() + kLongestAdminDown);
  run_until(
      [&] { return hooks_.is_idle() && cloud_.is_idle() && (overdue || !bfd_.is_relied_on()); });
  jobs_.run_on_stop();
  run_until([this] { return jobs_.is_idle(); });
  return Ending::stopped;
}

// A second request to stop ends any wait at once.
void Daemon::run_until(const std::function<bool()>& done) {
  while (stop_requests_ < 2 && !done()) {
    // Routers also update the link cache, and the descriptor is then no longer readable, so look
    // for changes on every turn.
    pass_on_link_changes();
    const Log::Batch batch(process_.log());
    loop_.turn();
    started_ = true;
  }
}

void Daemon::pass_on_link_changes() {
  const LinkChanges changes = host_.links.take_changes();
  const std::set<std::string>& changed = changes.names;
  if (changed.contains(Pacer::kShaperName) || changed.contains(Pacer::kProgramName))
    bfd_.repair_pacer();
  if (changed.empty()) return;
  statics_.reconcile();
  interfaces_.links_changed(changed);
  checks_.host_changed_soon();
  routes_.links_changed(changes);
}

// Runs once a second, to retry what has failed and to notice what changes only with time.
void Daemon::tick() {
  tick_.set(loop_.now() + kTick);
  host_.links.resync();
  pins_.complete();
  statics_.reconcile();
  process_.log().report_lost_lines();
  if (!control_) open_control();
  if (!instances_.is_applying()) interfaces_.drop_one_finished();
  interfaces_.reconcile_soon();
  checks_.host_changed_soon();
}

// The loop itself feeds the watchdog, so that a daemon whose loop is stuck gets replaced.
void Daemon::report_to_service_manager(ServiceState state) {
  process_.report(state);
  if (const auto period = process_.watchdog_period()) watchdog_.set(loop_.now() + *period);
}

void Daemon::handle_signal() {
  const int signal = process_.take_signal().value_or(0);
  if (signal == 0) return;
  if (signal == SIGHUP) {
    reloader_.request([](const Answer&) {});
  } else if (signal == SIGTERM || signal == SIGINT || signal == SIGQUIT) {
    stop(signal);
  } else if (dump_for(signal)) {
    return;
  } else if (signal == SIGUSR2 && stop_requests_ == 0) {
    detach("on SIGUSR2");
  } else {
    const char* name = sigabbrev_np(signal);
    log_warning(kName, name ? fmt::format("ignoring SIG{}", name)
                            : fmt::format("ignoring signal {}", signal));
  }
}

// The service manager restarts a daemon with SIGUSR2, unless it runs a keepalived.conf.
bool Daemon::dump_for(int signal) {
  const int for_stats = is_supervised_ ? SIGUSR2 : SIGUSR1;
  const bool has_stats = signal == for_stats && jobs_.dump(DaemonJobs::Dump::stats);
  return (signal == SIGUSR1 && jobs_.dump(DaemonJobs::Dump::state)) || has_stats;
}

void Daemon::detach(std::string_view cause) {
  if (stop_requests_ != 0) return;
  log_info(kName, fmt::format("exiting {}; the kernel serves on until the lease ends", cause));
  detach_by_ = loop_.now() + kLongestReloadWait;
  reloader_.wind_down();
}

// A signal to a whole process group or cgroup arrives twice, directly and through the parent. So
// the parent passes a real second request on as SIGQUIT.
void Daemon::stop(int signal) {
  if (is_supervised_ && stop_requests_ != 0 && signal != SIGQUIT) return;
  log_info(kName, fmt::format("stopping on SIG{}", sigabbrev_np(signal)));
  stop_requests_++;
  report_to_service_manager(ServiceState::stopping);
  reloader_.stop();
  instances_.stop();
}

void Daemon::handle_lateness(Duration lateness) {
  if (lateness < kStall) return;
  const TimePoint now = loop_.now();
  instances_.stalled(lateness, now);
  const std::string text = fmt::format("the daemon stalled for at least {}", to_string(lateness));
  if (started_ && lateness >= kStallWorthReporting &&
      notices_.raise("stall", text, Notices::kLogPause, now)) {
    log_warning(kName, text);
  }
}

std::vector<std::string> Daemon::warnings() const {
  std::vector<std::string> warnings = notices_.current(loop_.now());
  for (const auto& warning : {reloader_.warning(), runner_.warning(), metrics_.warning()}) {
    if (warning) warnings.push_back(*warning);
  }
  std::ranges::move(leases_.warnings(), std::back_inserter(warnings));
  std::ranges::move(statics_.warnings(), std::back_inserter(warnings));
  if (const Duration left = parts_.starts_at - loop_.now(); left > 0s) {
    warnings.push_back(fmt::format("routers start in {}, after startup_delay or boot_delay",
                                   to_string(std::chrono::ceil<std::chrono::seconds>(left))));
  }
  if (const uint64_t lost = process_.log().lost_lines())
    warnings.push_back(
        fmt::format("{} lines of the log were lost because stderr took no more", lost));
  return warnings;
}

}  // namespace vx

#include "daemon/daemon.h"

#include <sys/signalfd.h>

#include <csignal>
#include <cstring>

#include "daemon/control.h"
#include "daemon/requests.h"

namespace vx::daemon {
namespace {

constexpr std::string_view kName = "vrrp-xdp";
constexpr Duration kTick = 1s;
constexpr Duration kStall = 10ms;  // The shortest advert interval.
constexpr Duration kStallWorthReporting = 50ms;
constexpr Duration kLongestReloadWait = 10s;
constexpr Duration kLongestFarewell = 1500ms;  // Two AdminDown packets at the slow rate.

}  // namespace

Daemon::Daemon(const Ground& ground, const ConfigSource& source)
    : ground_(ground),
      loop_([this](Duration lateness) { handle_lateness(lateness); }),
      watchers_(loop_),
      metrics_(loop_, ground.premises.run_dir()),
      bfd_(loop_, ground.netlink, ground.object, ground.premises.run_dir()),
      runner_(loop_, ground.helper),
      hooks_(runner_, ground.premises.ledger()),
      routes_(loop_, ground.netlink, ground.inventory),
      drained_(ground.premises.run_dir()),
      services_{.loop = loop_,
                .netlink = ground.netlink,
                .inventory = ground.inventory,
                .ledger = ground.premises.ledger(),
                .object = ground.object,
                .bfd = bfd_,
                .watchers = watchers_,
                .metrics = metrics_,
                .runner = runner_,
                .hooks = hooks_,
                .routes = routes_,
                .drained = drained_,
                .cloud = cloud_,
                .checks = checks_,
                .teams = teams_,
                .interfaces = interfaces_},
      cloud_(services_),
      checks_(services_),
      teams_(services_),
      interfaces_(services_),
      fleet_(services_),
      reloader_(loop_, fleet_, source, ground.premises.saved_config()),
      drainer_(services_, fleet_),
      signal_watch_(loop_, ground.signals.get(), [this] { handle_signal(); }),
      inventory_watch_(loop_, ground.inventory.fd(),
                       [this] {
                         ground_.inventory.update();
                         heed_changes();
                       }),
      tick_(loop_, [this] { tick(); }) {
  bfd_.on_silence(std::bind_front(&Daemon::heed_silence, this));
}

void Daemon::start(const config::Config& config) {
  open_control();
  fleet_.start(config);
}

// A daemon that has adopted routers is worth more serving with no `status` than not at all.
void Daemon::open_control() {
  try {
    control_.emplace(
        loop_, open_control_socket(ground_.premises.run_dir()), Requests::is_complete,
        Requests{[this] { return StatusSources{services_, fleet_, scheduling_, warnings()}; },
                 reloader_, drainer_, watchers_});
  } catch (const Error& error) {
    if (!ground_.object.is_adopted()) throw;
    if (notices_.may_log("control", Clock::now()))
      log_warning(kName, fmt::format("serving on, with no control socket: {}", error.what()));
  }
}

void Daemon::inherit(Estate& estate) { estate.sweep(ground_.object, fleet_.holdings()); }

Daemon::Ending Daemon::run(std::string scheduling) {
  scheduling_ = std::move(scheduling);
  bfd_.start();
  tick();
  manager_.report_ready();
  // Half of a reload would leave the kernel with routers that no saved configuration describes.
  run_until([this] {
    if (stop_requests_ != 0) return fleet_.has_stopped();
    return detach_by_ && (!reloader_.is_applying() || Clock::now() >= *detach_by_);
  });
  if (stop_requests_ == 0) {
    fleet_.renew_leases();
    return Ending::detached;
  }

  checks_.clear();
  bool overdue = false;
  Loop::Timer limit(loop_, [&] { overdue = true; });
  limit.set(Clock::now() + kLongestFarewell);
  run_until(
      [&] { return hooks_.is_idle() && cloud_.is_idle() && (overdue || !bfd_.is_relied_on()); });
  return Ending::stopped;
}

// A second request to stop waits for nothing.
void Daemon::run_until(const std::function<bool()>& done) {
  while (stop_requests_ < 2 && !done()) {
    heed_changes();  // Routers read notifications too, and the descriptor then stays quiet.
    const LogQueue::Batch batch(ground_.log);
    loop_.turn();
    started_ = true;
  }
}

void Daemon::heed_changes() {
  const net::LinkChanges changes = ground_.inventory.take_changes();
  const std::set<std::string>& changed = changes.names;
  if (changed.contains(offload::Pacer::kShaperName) ||
      changed.contains(offload::Pacer::kProgramName))
    bfd_.repair_pacer();
  if (changed.empty()) return;
  interfaces_.heed(changed);
  checks_.heed_host_soon();
  routes_.heed(changes);
}

void Daemon::heed_silence(uint32_t ifindex) {
  const net::Link* link = ground_.inventory.find(ifindex);
  if (Interface* interface = link ? interfaces_.find(link->name) : nullptr)
    interface->heed_silence();
}

void Daemon::tick() {
  tick_.set(Clock::now() + kTick);
  ground_.inventory.catch_up();
  ground_.log.catch_up();
  if (!control_) open_control();
  fleet_.tick();
  checks_.heed_host_soon();
}

void Daemon::handle_signal() {
  signalfd_siginfo info{};
  if (read(ground_.signals.get(), &info, sizeof(info)) != sizeof(info)) return;
  const auto signal = static_cast<int>(info.ssi_signo);
  if (signal == SIGHUP) {
    reloader_.request([](const Answer&) {});
  } else if (signal == SIGUSR1 || (signal == SIGUSR2 && stop_requests_ != 0)) {
    log_warning(kName, fmt::format("ignoring SIG{}", sigabbrev_np(signal)));
  } else if (signal == SIGUSR2) {
    log_info(kName, "exiting on SIGUSR2; the kernel serves on until the lease ends");
    detach_by_ = Clock::now() + kLongestReloadWait;
    reloader_.wind_down();
  } else {
    log_info(kName, fmt::format("stopping on SIG{}", sigabbrev_np(signal)));
    stop_requests_++;
    manager_.report_stopping();
    reloader_.stop();
    fleet_.stop();
  }
}

void Daemon::handle_lateness(Duration lateness) {
  if (lateness < kStall) return;
  const TimePoint now = Clock::now();
  fleet_.stalled(lateness, now);
  const std::string text = fmt::format("the daemon stalled for at least {}", to_string(lateness));
  if (started_ && lateness >= kStallWorthReporting &&
      notices_.raise("stall", text, Notices::kLogPause, now)) {
    log_warning(kName, text);
  }
}

std::vector<std::string> Daemon::warnings() const {
  std::vector<std::string> warnings = notices_.current(Clock::now());
  for (const auto& warning : {reloader_.warning(), runner_.warning(), metrics_.warning()}) {
    if (warning) warnings.push_back(*warning);
  }
  if (const uint64_t lost = ground_.log.lost_lines())
    warnings.push_back(
        fmt::format("{} lines of the log were lost because stderr took no more", lost));
  return warnings;
}

}  // namespace vx::daemon

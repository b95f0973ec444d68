#include "sim/cluster/cluster_host.h"

#include <csignal>
#include <cstring>
#include <functional>
#include <optional>
#include <utility>

#include "app/daemon/startup.h"
#include "config/toml/load.h"
#include "sim/cluster/arbiter_host.h"
#include "sim/cluster/failure.h"
#include "sim/system/twins.h"
#include "sys/error.h"
#include "vrrp_xdp/quorum.h"

namespace vx::sim {
namespace {

constexpr const char* kRunDir = "/run/vrrp-xdp";

std::string variable(const Job& job, std::string_view name) {
  const std::string prefix = fmt::format("VRRP_XDP_{}=", name);
  for (const std::string& entry : job.environment) {
    if (entry.starts_with(prefix)) return entry.substr(prefix.size());
  }
  return {};
}

}  // namespace

ClusterHost::ClusterHost(World& world, std::span<const std::unique_ptr<Ethernet>> lans,
                         const Plan& plan, size_t index)
    : number(index), world_(world), lans_(lans), plan_(plan), restart_(world, [this] {
        if (is_wanted_) start_daemon();
      }) {}

void ClusterHost::say(std::string_view what) const {
  world_.tell(fmt::format("host {} {}", number, what));
}

void ClusterHost::boot() {
  power_off();
  kernel_ = &kernels_.emplace_back(world_, lans_, number);
  kernel_->has_tcx = world_.chance(60);
  if (plan_.arbiter) kernel_->bpf.clock_percent = draw_clock_percent(world_);
  kernel_->bpf.refuses_timers = refuses_timers;
  say(fmt::format("boots {} tcx", kernel_->has_tcx ? "with" : "without"));
  SimRunner& runner = runners_.emplace_back(*kernel_);
  runner.on_start = std::bind_front(&ClusterHost::start_job, this);
  runner.on_end = [this](const Job& job) {
    if (job.fifo.empty()) hooks_running_.erase(variable(job, "NAME"));
  };
  told.clear();
  prepared.clear();
  hooks_running_.clear();
  start_daemon();
}

void ClusterHost::power_off() {
  if (!is_on()) return;
  is_wanted_ = false;
  kernel_->power_off();
  kernel_->has_changed = true;
  if (daemon_) daemon_->kill("a loss of power");
}

void ClusterHost::start_daemon() {
  is_wanted_ = true;
  if (daemon()) return;
  daemon_ =
      &daemons_.emplace_back(*kernel_, faults, std::bind_front(&ClusterHost::run_daemon, this),
                             std::bind_front(&ClusterHost::daemon_ended, this));
  daemon_->kill_after(std::exchange(crash_next_daemon_after, 0));
  daemon_->on_log = std::bind_front(&ClusterHost::read_log, this);
  daemon_started_at = world_.now();
  was_damped = false;
}

// The stack may still answer if a failed system call has left a link with no egress program.
void ClusterHost::read_log(std::string_view subject, std::string_view text) {
  if (text.find(" -> ") != std::string_view::npos) {
    transitions++;
    transitions_by_router[std::string(subject)]++;
  }
  was_damped |= text.starts_with("takeovers are damped");
  const auto router = std::ranges::find(plan_.routers, subject, &PlannedRouter::name);
  if (router == plan_.routers.end() || !text.starts_with("active -> ") ||
      kernel_->has_failed_a_call)
    return;
  for (const PlannedVip& vip : router->vips) {
    if (kernel_->answers_for(vip.lan, vip.address))
      fail_run(world_, router->name + " still answers, though its log says that it is not Active");
  }
}

std::vector<std::string> ClusterHost::bfd_discriminators() const {
  std::vector<std::string> keys;
  for (const char* map : {"sessions", "reflectors"}) {
    for (const auto& [key, entry] : kernel_->files.at(Directories{}.pin / map)->map->entries)
      keys.push_back(key);
  }
  return keys;
}

std::optional<vx_quorum> ClusterHost::quorum_of(const PlannedRouter& router) const {
  const SimLink* link = kernel_->find(lan_interface(router.lan));
  if (!link || !kernel_->quorums) return std::nullopt;
  const vx_router_key key{link->link.index, static_cast<uint16_t>(router.family),
                          static_cast<uint16_t>(router.vrid)};
  const MapStore::Entry* entry = kernel_->quorums->find(&key);
  if (!entry) return std::nullopt;
  vx_quorum quorum{};
  std::memcpy(&quorum, entry->value.data(), sizeof(quorum));
  return quorum;
}

void ClusterHost::stop_daemon(int signal) {
  is_wanted_ = false;
  if (!daemon()) return;
  signal == SIGKILL ? daemon_->kill("SIGKILL") : daemon_->send_signal(signal);
}

void ClusterHost::stall(Duration length) {
  if (!absent_since()) absent_since_ = world_.now();
  daemon_->stall_until(world_.now() + length);
}

Deadline ClusterHost::absent_since() const {
  const bool runs = daemon() && world_.now() >= daemon_->stalled_until();
  return runs ? std::nullopt : Deadline(absent_since_);
}

int ClusterHost::run_daemon(SimProcess& process) {
  const auto files = make_files_twin(process);
  const auto netlink = make_netlink_twin(process);
  const auto routing = make_routing_twin(process);
  const auto traffic_control = make_traffic_control_twin(process);
  const auto sockets = make_sockets_twin(process);
  const auto bpf = make_bpf_twin(process, release);
  const auto own = make_process_twin(process, runners_.back());
  const System system{process,  process,          process,  *files, *netlink,
                      *routing, *traffic_control, *sockets, *bpf};

  const auto load = [this] {
    config::Diagnostics diagnostics("vrrp-xdp.toml");
    const std::string text = plan_.configuration(settings) + (file_is_broken ? "[[" : "");
    auto config = config::load_text(text, config::has_everything, diagnostics);
    if (!config && !file_is_broken) fail_run(world_, text + diagnostics.lines().front());
    return LoadedConfig{std::move(config)};
  };
  try {
    auto config = load().config;
    if (!config) return EXIT_FAILURE;
    serve(system, *own, {"vrrp-xdp.toml", load}, std::move(*config), {}, {.run = kRunDir});
    return EXIT_SUCCESS;
  } catch (const Error& error) {
    say(fmt::format("cannot start its daemon: {}", error.what()));
    return EXIT_FAILURE;
  }
}

void ClusterHost::daemon_ended(const std::string& how) {
  say("has its daemon ended by " + how);
  if (world_.now() >= daemon_->stalled_until()) absent_since_ = world_.now();
  if (how == "exit status 1" && !file_is_broken && !daemon_->was_disturbed)
    fail_run(world_, "a daemon gave up though no system call had failed");
  restart_.set(world_.now() + world_.between(1ms, 60ms));
}

std::shared_ptr<Exchange> ClusterHost::request(const std::string& json) const {
  auto exchange = std::make_shared<Exchange>(Exchange{json + '\n'});
  if (SimProcess* process = daemon()) {
    process->control_backlog.push_back(exchange);
    process->wake();
  }
  return exchange;
}

SimRunner::Behaviour ClusterHost::start_job(const Job& job) {
  if (!job.fifo.empty()) {
    if (!job.words.empty()) told["FIFO " + job.words[1]] = variable(job, "STATE");
    return {0s};
  }
  if (!job.is_hook) return {world_.between(1ms, 10ms), check_passes};
  const std::string name = variable(job, "NAME");
  const std::string state = variable(job, "STATE");
  say(fmt::format("runs the hook of {} for {}", name, state));
  // Without its lock file, which a full disk refuses, the order holds only within one daemon.
  if (!hooks_running_.insert(name).second && !kernel_->has_refused_a_file)
    fail_run(world_, "two hooks of " + name + " ran at once");
  if (state == "before-active") {
    prepared.insert(name);
  } else {
    told[name] = state;
  }
  return {world_.between(1ms, hooks_are_slow ? 2 * kHookTimeout : 10ms)};
}

}  // namespace vx::sim

#include "sim/cluster/faults.h"

#include <fmt/format.h>

#include <array>
#include <csignal>
#include <set>
#include <utility>
#include <vector>

#include "sim/cluster/failure.h"

namespace vx::sim {
namespace {

constexpr const char* kReload = R"({"command":"reload"})";
constexpr const char* kResume = R"({"command":"resume"})";
// A daemon makes about this many system calls while it starts.
constexpr int64_t kCallsToStart = 500;

}  // namespace

bool Faults::command(const ClusterHost& host, const std::string& json) {
  host.say("is sent " + json);
  const SimProcess* daemon = host.daemon();
  const auto exchange = host.request(json);
  for (const TimePoint limit = world_.now() + 10s;
       daemon && daemon->is_alive() && !exchange->is_closed;) {
    if (world_.now() > limit) fail_run(world_, "a command got no answer");
    world_.pass(2ms);
  }
  return exchange->response.find(R"("summary")") != std::string::npos;
}

// The service manager starts the next daemon, which may itself crash as it starts.
void Faults::restart(ClusterHost& host) {
  if (world_.chance(40)) {
    host.release = static_cast<uint32_t>(world_.between(0, UINT32_MAX));
    host.say("is upgraded");
  }
  if (world_.chance(30)) host.settings.dscp = static_cast<int>(world_.between(0, 63));
  if (world_.chance(30)) host.crash_next_daemon_after = world_.between(1, kCallsToStart);
  if (world_.chance(50)) {
    host.daemon()->send_signal(SIGUSR2);
  } else {
    host.daemon()->kill_after(world_.between(1, 30));
  }
}

// Every host has both keys, and the next reload or restart takes up the choice.
void Faults::change_key_or_clock(ClusterHost& host) {
  if (host.settings.signing_key == 0) return;
  host.settings.signing_key = static_cast<int>(world_.between(1, 2));
  if (!world_.chance(40)) return;
  host.kernel().clock_error = world_.between(0s, world_.chance(50) ? 48h : 10s);
  host.clock_errors.push_back(host.kernel().clock_error);
  host.say("has its clock set ahead by " + to_string(host.kernel().clock_error));
}

void Faults::do_something_harmless() {
  ClusterHost& host = world_.one_of(cluster_.hosts);
  const std::vector<std::string> former_sessions = host.bfd_discriminators();
  change_key_or_clock(host);
  switch (world_.between(0, 5)) {
    case 0:
      host.say("has its daemon stalled for less than a lease");
      host.stall(world_.between(0s, kAdvertInterval * 3 / 2));
      break;
    case 1:
      host.file_is_broken = world_.chance(30);
      host.settings.dscp = static_cast<int>(world_.between(0, 63));
      if (command(host, kReload) == host.file_is_broken)
        fail_run(world_, "a reload did not say whether the file was good");
      host.file_is_broken = false;
      break;
    case 2:
      host.say("loses notifications and events, and its system calls are a little slow");
      host.faults = {.slow_percent = 10, .longest_delay = 3ms, .lost_notifications_percent = 50};
      host.kernel().bpf.events_lost_percent = 50;
      break;
    default:
      restart(host);
  }
  do {
    world_.pass(2 * kAdvertInterval);
  } while (!host.daemon() || host.daemon()->is_doomed() ||
           world_.now() < host.daemon_started_at + 2 * kAdvertInterval);
  host.faults = {};
  host.kernel().bpf.events_lost_percent = 0;
  // Sessions that the faults had left over may have ended meanwhile.
  for (const std::string& session : host.bfd_discriminators()) {
    if (std::ranges::count(former_sessions, session) == 0)
      fail_run(world_, "a BFD session was started afresh");
  }
}

void Faults::do_harm() {
  ClusterHost& host = world_.one_of(cluster_.hosts);
  change_key_or_clock(host);
  const int64_t kind = world_.between(0, cluster_.arbiter ? 15 : 9);
  if (kind > 9) {
    harm_arbiter();
  } else if (kind < 2) {
    harm_network();
  } else if (kind < 4 || !host.daemon()) {
    harm_host(host);
  } else if (kind < 6) {
    harm_daemon(host);
  } else if (kind < 7) {
    harm_kernel(host);
  } else {
    operate(host);
  }
}

// Paths are cut on both LANs here, so that a voter is really lost.
void Faults::harm_arbiter() {
  ArbiterHost& arbiter = *cluster_.arbiter;
  const auto ends = static_cast<int64_t>(cluster_.plan.hosts) + 1;
  const auto one = static_cast<size_t>(world_.between(0, ends - 1));
  const size_t other =
      (one + static_cast<size_t>(world_.between(1, ends - 1))) % static_cast<size_t>(ends);
  const int64_t kind = arbiter.process() || world_.chance(50) ? world_.between(0, 9) : 0;
  if (kind == 0) {
    arbiter.start(world_.chance(60));
  } else if (kind == 1) {
    arbiter.kill();
  } else if (kind == 2 && arbiter.process()) {
    world_.tell("the arbiter is stalled");
    arbiter.process()->stall_until(world_.now() + world_.between(0s, 3 * kLease));
  } else if (kind < 5) {
    const auto percent = static_cast<int>(world_.between(0, 60));
    world_.tell(fmt::format("{}% of the messages about leases are duplicated", percent));
    for (const auto& lan : cluster_.lans) lan->duplicate_percent = percent;
  } else if (kind < 6) {
    world_.tell("every path is whole again");
    for (const auto& lan : cluster_.lans) lan->deaf.clear();
  } else {
    world_.tell(fmt::format("on both LANs, host {} stops hearing host {}{}", one, other,
                            kind < 7 ? "" : ", and the reverse"));
    for (const auto& lan : cluster_.lans) {
      lan->deaf.emplace(one, other);
      if (kind >= 7) lan->deaf.emplace(other, one);
    }
  }
}

void Faults::harm_network() {
  const auto number = static_cast<size_t>(world_.between(0, kLans - 1));
  Ethernet& lan = *cluster_.lans[number];
  const size_t host = world_.one_of(cluster_.hosts).number;
  const size_t other = (host + 1) % cluster_.plan.hosts;
  std::string what;
  switch (world_.between(0, 7)) {
    case 4:
      lan.ports[host].is_deaf = true;
      what = fmt::format("host {} goes deaf", host);
      break;
    case 5:
      what = world_.chance(50) ? "adverts are blocked" : "BFD is blocked";
      (what.starts_with("BFD") ? lan.blocks_bfd : lan.blocks_adverts) = true;
      break;
    case 6:
      lan.ports[host].is_cut_from_bystanders = true;
      what = fmt::format("host {} is cut from the bystanders", host);
      break;
    case 0:
      lan.loss_percent = static_cast<int>(world_.between(0, 70));
      what = fmt::format("{}% of frames are lost", lan.loss_percent);
      break;
    case 1:
      lan.jitter = world_.between(0s, kAdvertInterval / 2);
      what = "frames are delayed by up to " + to_string(lan.jitter);
      break;
    case 2:
      lan.deaf.emplace(host, other);
      what = fmt::format("host {} stops hearing host {}", host, other);
      break;
    case 3:
      lan.deaf.insert({{host, other}, {other, host}});
      what = fmt::format("hosts {} and {} stop hearing each other", host, other);
      break;
    default:
      lan.ports[host].is_cut = !lan.ports[host].is_cut;
      lan.changes++;
      what = fmt::format("host {} is {}", host, lan.ports[host].is_cut ? "cut off" : "back");
  }
  world_.tell(fmt::format("on LAN {}, {}", number, what));
}

void Faults::harm_host(ClusterHost& host) {
  if (host.is_on() && !host.daemon() && world_.chance(80)) {
    host.say("has its daemon started");
    host.start_daemon();
    return;
  }
  switch (host.is_on() ? world_.between(0, 5) : 0) {
    case 0:
      invariants_.set_drained(host.number, false);
      host.boot();
      break;
    case 1:
      host.power_off();
      break;
    case 2:
      host.hooks_are_slow = true;
      host.say("has slow hooks");
      break;
    default:
      host.check_passes = !host.check_passes;
      host.say(host.check_passes ? "passes its check" : "fails its check");
  }
}

void Faults::harm_daemon(ClusterHost& host) {
  switch (world_.between(0, 6)) {
    case 0:
      host.say("has its daemon stalled");
      host.stall(world_.between(0s, 3 * kLease));
      break;
    case 1:
      host.stop_daemon(SIGKILL);
      break;
    case 2:
      host.faults.failing_percent = static_cast<int>(world_.between(1, 15));
      host.say(fmt::format("fails {}% of system calls", host.faults.failing_percent));
      break;
    case 3:
      host.faults.slow_percent = static_cast<int>(world_.between(1, 20));
      host.faults.longest_delay = world_.between(1ms, 50ms);
      host.say("has slow system calls");
      break;
    case 4:
      host.faults.lost_notifications_percent = host.kernel().bpf.events_lost_percent = 50;
      host.say("loses notifications and events");
      break;
    default:
      host.say("will have its daemon crash");
      host.daemon()->kill_after(world_.between(1, 400));
  }
}

// As another program on the host might.
void Faults::harm_kernel(ClusterHost& host) {
  HostKernel& kernel = host.kernel();
  const auto lan = static_cast<size_t>(world_.between(0, kLans - 1));
  SimLink& link = *kernel.find(lan_interface(lan));
  switch (world_.between(0, 3)) {
    case 0:
      link.link.running = !link.link.running;
      host.say(fmt::format("has {} {}", link.link.name, link.link.running ? "come up" : "go down"));
      kernel.notify(LinkEvent{link.link});
      break;
    case 1:
      host.say(fmt::format("has {} deleted and made again", link.link.name));
      host.daemon()->was_disturbed = true;
      kernel.remove_link(link.link.index);
      kernel.add_lan_link(lan);
      break;
    case 2:
      host.say("has its routes flushed");
      kernel.routing.clear();
      kernel.notify_route_removal();
      break;
    default:
      host.say("has the virtual addresses removed from " + link.link.name);
      for (const LinkAddress& address : LinkAddresses(link.link.addresses)) {
        if (address.ours) kernel.remove_address(link, address.prefix.address);
      }
  }
}

// Nobody waits for the answers, so the next fault can strike in the middle.
void Faults::operate(ClusterHost& host) {
  const int64_t kind = world_.between(0, 7);
  if (kind < 3) edit_configuration(host);
  std::string request = kReload;
  if (kind == 3)
    request = world_.chance(50) ? R"({"command":"drain"})" : R"({"command":"drain","force":true})";
  if (kind == 4) request = R"({"command":"drain","name":"r0"})";
  if (kind == 5) request = kResume;
  if (kind == 0 || kind == 6) {
    host.say("has its daemon restarted");
    restart(host);
  } else if (kind == 7) {
    host.say("has its daemon stopped");
    host.stop_daemon(SIGTERM);
  } else {
    host.say("is sent " + request);
    host.request(request);
  }
}

void Faults::edit_configuration(ClusterHost& host) {
  HostSettings& settings = host.settings;
  const auto router = static_cast<size_t>(world_.between(0, std::ssize(cluster_.plan.routers) - 1));
  switch (world_.between(0, 3)) {
    case 0:
      settings.priority =
          static_cast<int>(10 * world_.between(2, 20) + static_cast<int>(host.number));
      host.say(fmt::format("is given priority {}", settings.priority));
      break;
    case 1:
      settings.left_out = settings.left_out.empty() ? std::set{router} : std::set<size_t>{};
      host.group_is_whole &= router > 1;
      host.say(settings.left_out.empty() ? "is given all routers"
                                         : fmt::format("loses r{}", router));
      break;
    case 2:
      settings.uses_xdp = !settings.uses_xdp;
      host.say("is given another attach point");
      break;
    default:
      constexpr std::array kDetectors{vrrp::Detect::none, vrrp::Detect::sbfd, vrrp::Detect::p2p};
      settings.other_detect[router] = world_.one_of(kDetectors);
      host.say(
          fmt::format("is given {} for r{}", to_string(settings.other_detect[router]), router));
  }
}

void Faults::end_all() {
  world_.tell("the faults end");
  for (const auto& lan : cluster_.lans) lan->end_faults();
  if (cluster_.arbiter && !cluster_.arbiter->process()) cluster_.arbiter->start();
  for (ClusterHost& host : cluster_.hosts) {
    host.settings.left_out.clear();
    host.settings.other_detect.clear();
    host.faults = {};
    host.crash_next_daemon_after = 0;
    host.check_passes = true;
    if (host.hooks_are_slow) host.slow_hooks_end_at = world_.now() + kHookTimeout;
    host.hooks_are_slow = false;
    if (!host.is_on()) host.boot();
    host.kernel().bpf.events_lost_percent = 0;
    for (auto& [index, entry] : host.kernel().links) {
      if (entry.lan && !std::exchange(entry.link.running, true))
        host.kernel().notify(LinkEvent{entry.link});
    }
    host.start_daemon();
    host.daemon()->kill_after(0);
  }
  // A daemon may still be stopping, or waiting for a drain.
  const TimePoint limit = world_.now() + 15s;
  for (ClusterHost& host : cluster_.hosts) {
    while (!command(host, kResume) || !command(host, kReload)) {
      if (world_.now() > limit) fail_run(world_, "a daemon goes on refusing `resume` or `reload`");
      world_.pass(kAdvertInterval);
    }
    host.group_is_whole = true;
  }
}

}  // namespace vx::sim

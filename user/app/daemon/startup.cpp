#include "app/daemon/startup.h"

#include <unistd.h>

#include <optional>
#include <string_view>

#include "app/daemon/daemon.h"
#include "version.h"

namespace vx {
namespace {

constexpr std::string_view kProgram = "vrrp-xdp";

std::vector<PathUse> paths_in_use(const ConfigSource& source, const RuntimeDirs& dirs) {
  std::vector<PathUse> uses;
  if (source.file) uses.push_back({*source.file, R_OK});
  for (const auto& directory : {dirs.run_dir(), dirs.pin_dir()}) {
    uses.push_back({directory, R_OK | W_OK | X_OK});
    uses.push_back({directory.parent_path(), W_OK | X_OK});
  }
  return uses;
}

// No destructor runs, so the kernel keeps serving until the lease ends or the next daemon adopts
// the state.
void exit_leaving_state(Process& process, RuntimeDirs& dirs, int status) {
  // Unlock first. Exiting takes a while, and the next daemon must start before the lease ends.
  dirs.unlock();
  process.exit(status);
}

// If the configuration changed during a restart, start with the old configuration and then reload
// to the new one.
void start_routers(Daemon& daemon, HostState& host, const BpfObject& object, config::Config config,
                   std::optional<config::Config> former) {
  daemon.start(former ? *former : config);
  if (object.is_adopted()) host.stale.remove_unused(object, daemon.owned_resources());
  host.pins.unpin_former_programs(object);
  if (former) {
    daemon.change_to(std::move(config));
  } else if (const auto failure = host.dirs.saved_config().save(config)) {
    log_warning(kProgram, *failure);
  }
}

}  // namespace

// After a failure, this daemon undoes its changes only if nobody can be relying on it yet, which
// means that it is still starting and has adopted nothing. Any other failure is treated as a crash,
// and leaves the kernel serving.
void serve(const System& system, Process& process, const ConfigSource& source,
           config::Config config, const std::vector<std::string>& warnings,
           const Directories& directories) {
  for (const std::string& line : warnings) log_info("configuration", line);
  HostState host(system, directories);
  const BpfObject object(system.bpf, system.sockets.namespace_cookie(), host.dirs.pin_dir());
  host.dirs.take_over();
  const std::string scheduling = process.request_real_time();
  log_info(kProgram, fmt::format("version {} started with {} scheduling", kVersion, scheduling));
  if (const auto& refusal = object.refusal())
    log_warning(kProgram, "starting afresh, as the pinned maps cannot be adopted: " + *refusal);
  if (!object.is_adopted()) host.stale.remove_all(config.routers);
  host.pins.remember(object);
  Pins pins(host.pins, object);

  std::optional<Daemon> daemon;
  bool is_relied_on = object.is_adopted();
  try {
    if (CheckpointStore(system.clock, object).erase_if_expired())
      host.dirs.undo_log().discard(Check::kUndoPrefix);
    auto former = host.stale.former_config(object, config);
    daemon.emplace(system, process, host, object, pins, source);
    start_routers(*daemon, host, object, std::move(config), std::move(former));
    process.drop_privileges(paths_in_use(source, host.dirs));
    is_relied_on = true;
    if (const Daemon::Ending ending = daemon->run(scheduling); ending != Daemon::Ending::stopped)
      exit_leaving_state(process, host.dirs,
                         ending == Daemon::Ending::restarting ? kRestartStatus : EXIT_SUCCESS);
  } catch (const std::exception& error) {
    if (!is_relied_on) throw;
    log_warning(kProgram, fmt::format("exiting, and the kernel serves on until the lease ends: {}",
                                      error.what()));
    exit_leaving_state(process, host.dirs, EXIT_FAILURE);
  }
}

bool clean_up(const System& system, const Directories& directories) {
  HostState host(system, directories);
  host.dirs.take_over();
  host.dirs.undo_log().remove(CloudCaller::kUndoEntry);
  host.dirs.undo_log().discard(HookQueue::kUndoPrefix);
  const bool was_drained = DrainList::remove(system.files, host.dirs.run_dir());
  return host.stale.remove_all({}) || was_drained;
}

}  // namespace vx

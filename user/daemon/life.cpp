#include "daemon/life.h"

#include "daemon/control.h"
#include "daemon/daemon.h"
#include "os/privileges.h"
#include "os/process.h"
#include "version.h"

namespace vx::daemon {
namespace {

constexpr std::string_view kProgram = "vrrp-xdp";
constexpr Duration kQuickFlush = 100ms;

std::vector<PathUse> paths_in_use(const ConfigSource& source, const Premises& premises) {
  std::vector<PathUse> uses;
  if (source.has_file()) uses.push_back({source.file, R_OK});
  for (const auto& directory : {premises.run_dir(), premises.pin_dir()}) {
    uses.push_back({directory, R_OK | W_OK | X_OK});
    uses.push_back({directory.parent_path(), W_OK | X_OK});
  }
  return uses;
}

// No destructor runs, so the kernel serves on until the lease ends or the next daemon adopts it.
[[noreturn]] void exit_leaving_state(Premises& premises, LogQueue& log, int status) {
  remove_control_socket(premises.run_dir());
  premises.unlock();  // Ending takes a while, and the next daemon has only the lease.
  log.finish(kQuickFlush);
  std::_Exit(status);
}

}  // namespace

// A failure undoes what this daemon has done only if nobody can be relying on it: while it starts,
// with nothing adopted. Any other is treated as a crash.
void serve(const ConfigSource& source, config::Config config,
           const std::vector<std::string>& warnings, const Directories& directories,
           const runner::Helper& helper) {
  const Fd signals = capture_signals();
  require_privileges();
  raise_descriptor_limit();
  LogQueue log;
  for (const std::string& line : warnings) log_info("configuration", line);
  Premises premises(directories);
  net::Netlink netlink;
  net::Inventory inventory(netlink);
  Estate estate(netlink, inventory, premises);
  const offload::Object object(premises.pin_dir());

  premises.take_over();
  const std::string scheduling = request_real_time();
  log_info(kProgram, fmt::format("version {} started with {} scheduling", kVersion, scheduling));
  if (const auto& misfit = object.misfit())
    log_warning(kProgram, "starting afresh, as the pinned maps cannot be adopted: " + *misfit);
  if (!object.is_adopted()) estate.dissolve(config.routers);
  const offload::Pins pins(object);
  std::optional<Daemon> daemon;
  bool is_relied_on = object.is_adopted();
  try {
    if (forget_if_lapsed(object)) premises.ledger().discard(Check::kLedgerPrefix);
    // A restart with a new configuration is a restart with the old one, and then a reload.
    auto former = estate.former_config(object, config);
    daemon.emplace(Ground{signals, helper, log, netlink, inventory, premises, object}, source);
    daemon->start(former ? *former : config);
    if (object.is_adopted()) daemon->inherit(estate);
    pins.forget_former_programs();
    if (former) {
      daemon->change_to(std::move(config));
    } else if (const auto failure = premises.saved_config().save(config)) {
      log_warning(kProgram, *failure);
    }
    config = {};  // The routers have their own copies.
    former.reset();
    drop_privileges(paths_in_use(source, premises));
    log.start_writing();
    is_relied_on = true;
    if (daemon->run(scheduling) == Daemon::Ending::detached)
      exit_leaving_state(premises, log, EXIT_SUCCESS);
  } catch (const std::exception& error) {
    if (!is_relied_on) throw;
    log_warning(kProgram, fmt::format("exiting, and the kernel serves on until the lease ends: {}",
                                      error.what()));
    exit_leaving_state(premises, log, EXIT_FAILURE);
  }
}

bool clean_up(const Directories& directories) {
  require_privileges();
  Premises premises(directories);
  net::Netlink netlink;
  net::Inventory inventory(netlink);
  Estate estate(netlink, inventory, premises);
  premises.take_over();
  premises.ledger().remove(CloudCaller::kLedgerEntry);
  const bool was_drained = DrainList::remove(premises.run_dir());
  return estate.dissolve({}) || was_drained;
}

}  // namespace vx::daemon

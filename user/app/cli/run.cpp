// `run`, `keygen` and `cleanup`.

#include <fmt/format.h>

#include <filesystem>
#include <string>
#include <vector>

#include "app/cli/commands.h"
#include "app/cli/terminal.h"
#include "app/daemon/startup.h"
#include "app/privileged/delegated_files.h"
#include "app/privileged/root_services.h"
#include "os/linux_system.h"
#include "os/process/linux_process.h"
#include "os/socket/control_socket.h"
#include "proto/auth/keys.h"

namespace vx::cli {
namespace {

void print(const std::vector<std::string>& diagnostics) {
  for (const std::string& line : diagnostics) fmt::print(stderr, "{}\n", line);
}

// A user from the unit's command line may be missing, as after an install from source. That must
// not keep the daemon from starting.
std::optional<os::Account> choose_user(const config::Config& config, const RunOptions& options,
                                       std::vector<std::string>& warnings) {
  const std::string name = config.user.empty() ? options.default_user : config.user;
  if (name.empty()) return std::nullopt;
  const auto account = os::find_account(name);
  if (!account && !config.user.empty())
    throw Error(fmt::format("there is no user {}; create it, or change the key `user`", name));
  if (!account) {
    warnings.push_back(fmt::format(
        "warning: there is no user {}, so the daemon stays root; run: systemd-sysusers", name));
  }
  return account && account->uid != 0 ? account : std::nullopt;
}

// Both of these keys need privileges that the daemon has given up.
ConfigSource source_of(const RunOptions& options, const config::Config& first,
                       std::function<LoadedConfig()> load) {
  ConfigSource source{.is_supervised = options.is_supervised};
  source.load = [user = first.user, group = first.status_group, load = std::move(load)] {
    LoadedConfig loaded = load();
    if (loaded.config && loaded.config->user != user)
      loaded.diagnostics.emplace_back("warning: user has changed; that applies after a restart");
    if (loaded.config && loaded.config->status_group != group)
      loaded.diagnostics.emplace_back(
          "warning: status_group has changed; that applies after a restart");
    return loaded;
  };
  if (options.source.has_file()) source.file = options.source.main_file();
  return source;
}

// Failing to share the status is no reason not to serve.
std::function<void()> status_sharing(const config::Config& config, const RunOptions& options) {
  const auto group =
      config.status_group.empty() ? std::nullopt : os::find_group(config.status_group);
  return [group, run_dir = options.directories.run] {
    try {
      if (group) os::share_control_socket(run_dir, *group);
    } catch (const Error& error) {
      log_warning("vrrp-xdp", error.what());
    }
  };
}

void run_as(const os::Account& user, const RunOptions& options, config::Config config,
            const std::vector<std::string>& warnings) {
  // The runner gets its own copy of the services, and the daemon needs none.
  const os::RunnerProcess runner(
      std::make_unique<RootServices>(options.source, config, options.directories).get());
  DelegatedFiles files(runner.file_socket(), options.directories);
  os::LinuxProcess process(runner, {{user, [&files] { files.delegate(); }}},
                           status_sharing(config, options));
  os::LinuxSystem system(files);
  const ConfigSource source =
      source_of(options, config, std::bind_front(load_through_runner, runner.config_socket()));
  serve(system.get(), process, source, std::move(config), warnings, options.directories);
}

}  // namespace

int run(const RunOptions& options) {
  // Fork the runner process first, so that it holds no copy of a large configuration.
  std::optional<os::RunnerProcess> runner(std::in_place);
  auto [config, diagnostics] = options.source.load();
  if (!config) {
    print(diagnostics);
    return EXIT_FAILURE;
  }
  if (const auto user = choose_user(*config, options, diagnostics)) {
    runner.reset();
    run_as(*user, options, std::move(*config), diagnostics);
    return EXIT_SUCCESS;
  }
  os::LinuxProcess process(*runner, std::nullopt, status_sharing(*config, options));
  os::LinuxSystem system;
  const ConfigSource source =
      source_of(options, *config, [loader = options.source] { return loader.load(); });
  serve(system.get(), process, source, std::move(*config), diagnostics, options.directories);
  return EXIT_SUCCESS;
}

int generate_key() {
  keep_output_private();
  fmt::print("{}\n", auth::generate_secret());
  checked(std::fflush(stdout), "write the key");
  return EXIT_SUCCESS;
}

int cleanup(const Directories& directories) {
  os::require_privileges();
  os::LinuxSystem system;
  fmt::print("{}\n", clean_up(system.get(), directories) ? "removed what a daemon had left"
                                                         : "nothing was left");
  return EXIT_SUCCESS;
}

}  // namespace vx::cli

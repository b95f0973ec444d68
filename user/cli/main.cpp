// The command line.

#include <CLI/CLI.hpp>

#include "cli/commands.h"
#include "version.h"

namespace {

using namespace vx::cli;

constexpr int kUsageError = 2;

void add_run_dir(CLI::App& command, std::filesystem::path& directory) {
  command
      .add_option("--run-dir", directory, "Directory of the control socket and the daemon's state")
      ->type_name("DIR")
      ->default_str(directory);
}

void add_directories(CLI::App& command, vx::daemon::Directories& directories) {
  add_run_dir(command, directories.run);
  command.add_option("--pin-dir", directories.pin, "Directory on bpffs for the pinned maps")
      ->type_name("DIR")
      ->default_str(directories.pin);
}

CLI::App* add_run(CLI::App& app, RunOptions& options) {
  CLI::App* run = app.add_subcommand("run", "Run the daemon in the foreground");
  auto* file = run->add_option("-c,--config", options.source.file, "Configuration file")
                   ->type_name("FILE")
                   ->default_str(options.source.file);
  add_directories(*run, options.directories);

  const std::string group = "One router with no file";
  auto& router = options.source.flags;
  auto* interface = run->add_option("-i,--interface", router.interface, "Interface to run on")
                        ->group(group)
                        ->excludes(file);
  const auto add = [&](const char* flag, auto& value, const char* help) {
    return run->add_option(flag, value, help)->group(group)->needs(interface);
  };
  interface->needs(add("--vrid", router.vrid, "Virtual router ID, 1 to 255"));
  interface->needs(
      add("--address", router.addresses, "Virtual address, such as 192.0.2.100/24; repeatable"));
  add("--priority", router.priority, "1 to 255; the highest is Active (default 100)");
  add("--detect", router.detect, "sbfd, p2p, p2mp or none (default sbfd)");
  add("--bfd-interval", router.bfd_interval, "Time between BFD packets, from 250us (default 10ms)");
  return run;
}

int dispatch(int argc, char** argv) {
  CLI::App app("VRRP that fails over in milliseconds, with BFD in the kernel", "vrrp-xdp");
  app.set_version_flag("--version", std::string("vrrp-xdp ") + vx::kVersion);
  app.require_subcommand(0, 1);

  RunOptions run_options;
  const CLI::App* run_command = add_run(app, run_options);

  std::filesystem::path file;
  CLI::App* check_command = app.add_subcommand("check", "Validate a configuration file");
  check_command->add_option("FILE", file, "The file to check")->required();

  StatusOptions status_options;
  CLI::App* status_command = app.add_subcommand("status", "Show who is Active, and why");
  status_command->add_option("NAME", status_options.name, "Show this router in detail");
  status_command->add_flag("--json", status_options.json, "Print JSON");
  add_run_dir(*status_command, status_options.run_dir);

  vx::daemon::Directories directories;
  CLI::App* reload_command =
      app.add_subcommand("reload", "Apply the changes in the configuration file");
  add_run_dir(*reload_command, directories.run);
  CLI::App* cleanup_command =
      app.add_subcommand("cleanup", "Remove everything that a dead daemon left");
  add_directories(*cleanup_command, directories);

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? EXIT_SUCCESS : kUsageError;
  }
  if (run_command->parsed()) return run(run_options);
  if (check_command->parsed()) return check(file);
  if (status_command->parsed()) return status(status_options);
  if (reload_command->parsed()) return reload(directories.run);
  if (cleanup_command->parsed()) return cleanup(directories);
  std::cerr << app.help();
  return kUsageError;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return dispatch(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "vrrp-xdp: " << error.what() << '\n';
    return EXIT_FAILURE;
  }
}

// The command line.

#include <CLI/CLI.hpp>

#include <filesystem>
#include <functional>
#include <map>
#include <string>

#include "app/cli/commands.h"
#include "os/process/stderr_log.h"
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

void add_directories(CLI::App& command, vx::Directories& directories) {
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
  run->add_option("--default-user", options.default_user,
                  "User to run as, unless the configuration names one")
      ->type_name("USER");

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

CLI::App* add_arbiter(CLI::App& app, ArbiterOptions& options) {
  CLI::App* arbiter =
      app.add_subcommand("arbiter", "Be the third vote for routers that have `arbiter`");
  arbiter
      ->add_option("-l,--listen", options.listen,
                   "Address to listen on, with an optional port (default 7785); repeatable")
      ->type_name("ADDRESS")
      ->required();
  arbiter->add_option("-c,--config", options.file, "File with an [auth] table")->type_name("FILE");
  add_run_dir(*arbiter, options.run_dir);
  arbiter
      ->add_option("--state-dir", options.state_dir,
                   "Directory for the members and epochs (default: the run directory)")
      ->type_name("DIR");
  arbiter->add_option("--metrics", options.metrics, "Address and port for Prometheus")
      ->type_name("ADDRESS:PORT");
  arbiter->add_option("--user", options.user, "User to become after starting")->type_name("USER");
  return arbiter;
}

int dispatch(int argc, char** argv) {
  CLI::App app("VRRP that fails over in milliseconds, with BFD in the kernel", "vrrp-xdp");
  app.set_version_flag("--version", std::string("vrrp-xdp ") + vx::kVersion);
  app.require_subcommand(0, 1);

  std::map<const CLI::App*, std::function<int()>> actions;
  RunOptions run_options;
  actions[add_run(app, run_options)] = [&] { return run(run_options); };
  ArbiterOptions arbiter_options;
  actions[add_arbiter(app, arbiter_options)] = [&] { return run_arbiter(arbiter_options); };

  std::filesystem::path file;
  CLI::App* command = app.add_subcommand("check", "Validate a configuration file");
  command->add_option("FILE", file, "The file to check")->required();
  actions[command] = [&] { return check(file); };

  actions[app.add_subcommand("keygen", "Print a new key for signing")] = generate_key;

  ClientOptions client;
  const auto add_client = [&](const std::string& name, const char* help) {
    command = app.add_subcommand(name, help);
    add_run_dir(*command, client.run_dir);
    actions[command] = [&client, name] { return send_command(name, client); };
  };
  add_client("status", "Show who is Active, and why");
  command->add_option("NAME", client.name, "Show this router in detail");
  command->add_flag("--json", client.json, "Print JSON");
  command->add_flag("-a,--all", client.all,
                    "List every router, even if they do not fit the screen");
  actions[command] = [&] { return status(client); };
  add_client("watch", "Show events as they happen");
  command->add_flag("--json", client.json, "Print each as a line of JSON");
  actions[command] = [&] { return watch(client); };
  add_client("reload", "Apply the changes in the configuration file");
  add_client("drain", "Hand over for maintenance");
  command->add_option("NAME", client.name, "Only this router or group");
  command->add_flag("-f,--force", client.force, "Even if no peer takes over");
  add_client("resume", "End a drain");
  command->add_option("NAME", client.name, "Only for this router or group");
  add_client("force", "Serve without the arbiter's lease, when no other host can be serving");
  command->add_option("NAME", client.name, "Only this router or group");

  DoctorOptions host;
  command = app.add_subcommand("doctor", "Say whether this host can run it, and what to fix");
  command->add_option("-c,--config", host.file, "Configuration file")
      ->type_name("FILE")
      ->default_str(run_options.source.file);
  add_directories(*command, host.directories);
  actions[command] = [&] { return examine_host(host); };

  command = app.add_subcommand("cleanup", "Remove everything that a dead daemon left");
  add_directories(*command, host.directories);
  actions[command] = [&] { return cleanup(host.directories); };

  ImportOptions source;
  command = app.add_subcommand("import", "Print a keepalived.conf as our configuration");
  command->add_option("FILE", source.file, "The file to convert")->required();
  command
      ->add_option("-i,--config-id", source.id,
                   "What @ lines are compared with (default: the host's name)")
      ->type_name("ID");
  actions[command] = [&] { return import_file(source); };

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? EXIT_SUCCESS : kUsageError;
  }
  for (const CLI::App* chosen : app.get_subcommands()) return actions.at(chosen)();
  std::cerr << app.help();
  return kUsageError;
}

}  // namespace

int main(int argc, char** argv) {
  vx::os::StderrLog log;
  vx::use_log(&log);
  try {
    return dispatch(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "vrrp-xdp: " << error.what() << '\n';
    return EXIT_FAILURE;
  }
}

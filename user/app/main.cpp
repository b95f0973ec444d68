// The command line.

#include <CLI/CLI.hpp>

#include <filesystem>
#include <functional>
#include <map>
#include <span>
#include <string>

#include "app/cli/commands.h"
#include "app/keepalived_flags.h"
#include "config/wording.h"
#include "os/process/stderr_log.h"
#include "version.h"

namespace {

using namespace vx::cli;

using Actions = std::map<const CLI::App*, std::function<int()>>;

/// What the flags are read into.
struct Values {
  RunOptions run;
  std::optional<std::filesystem::path> file;
  std::optional<std::filesystem::path> keepalived_file;
  std::optional<KeepalivedFlags> keepalived;
  ArbiterOptions arbiter;
  ClientOptions client;
  DoctorOptions host;
  ImportOptions import;
  std::string word;
};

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

void add_router_flags(CLI::App& run, vx::config::RouterFlags& router, CLI::Option* file,
                      CLI::Option* keepalived) {
  const std::string group = "One router with no file";
  auto* interface = run.add_option("-i,--interface", router.interface, "Interface to run on")
                        ->group(group)
                        ->excludes(file, keepalived);
  const auto add = [&](const char* flag, auto& value, const char* help) {
    return run.add_option(flag, value, help)->group(group)->needs(interface);
  };
  interface->needs(add("--vrid", router.vrid, "Virtual router ID, 1 to 255"));
  interface->needs(
      add("--address", router.addresses, "Virtual address, such as 192.0.2.100/24; repeatable"));
  add("--priority", router.priority, "1 to 255; the highest is Active (default 100)");
  const std::string shared = "With no file, or with a keepalived.conf";
  const auto* detect =
      run.add_option("--detect", router.detect,
                     "sbfd, p2p, p2mp or none (default sbfd, or none for a keepalived.conf)")
          ->group(shared);
  const auto* interval = run.add_option("--bfd-interval", router.bfd_interval,
                                        "Time between BFD packets, from 100us (default 10ms)")
                             ->group(shared);
  run.callback([=] {
    for (const CLI::Option* option : {detect, interval}) {
      if (option->count() != 0 && interface->count() + keepalived->count() == 0)
        throw CLI::RequiresError(option->get_name(), "--interface or --keepalived");
    }
  });
}

void add_run(CLI::App& app, Values& values, Actions& actions) {
  RunOptions& options = values.run;
  CLI::App* command = app.add_subcommand("run", "Run the daemon in the foreground");
  auto* file = command
                   ->add_option("-c,--config", values.file,
                                "Configuration file; with --keepalived, one that adds to it")
                   ->type_name("FILE")
                   ->default_str(options.source.file);
  auto* keepalived =
      command
          ->add_option("--keepalived", values.keepalived_file, "Run this keepalived.conf as it is")
          ->type_name("FILE");
  add_directories(*command, options.directories);
  command
      ->add_option("--state-dir", options.directories.state, "Directory for what outlasts a reboot")
      ->type_name("DIR")
      ->default_str(options.directories.state);
  command
      ->add_option("--default-user", options.default_user,
                   "User to run as, unless the configuration names one")
      ->type_name("USER");
  command->add_flag("--supervised", options.is_supervised)->group("")->needs(keepalived);
  add_router_flags(*command, options.source.flags, file, keepalived);
  actions[command] = [&, &flags = values.keepalived.emplace(*command, keepalived)] {
    options.directories.state = absolute(options.directories.state).lexically_normal();
    if (!values.keepalived_file) {
      options.source.file = values.file.value_or(options.source.file);
      return run(options);
    }
    const KeepalivedOptions chosen =
        flags.options_for(*values.keepalived_file, options, values.file);
    return options.is_supervised ? run(chosen.run) : run_keepalived(chosen);
  };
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

void add_file_commands(CLI::App& app, Values& values, Actions& actions) {
  const auto add_id = [&](CLI::App* command) {
    return command
        ->add_option("-i,--config-id", values.import.id,
                     "What @ lines are compared with (default: the host's name)")
        ->type_name("ID");
  };
  CLI::App* command = app.add_subcommand("check", "Validate a configuration file");
  command
      ->add_option("FILE", values.file, "The file to check; with --keepalived, one that adds to it")
      ->default_str(values.run.source.file);
  command->add_flag("--json", values.client.json, "Print the result as JSON");
  add_id(command)->needs(command
                             ->add_option("--keepalived", values.keepalived_file,
                                          "Check this keepalived.conf as `run` would")
                             ->type_name("FILE"));
  actions[command] = [&] {
    CheckOptions options{.json = values.client.json};
    options.source.file = values.file.value_or(options.source.file);
    if (values.keepalived_file) {
      vx::keepalived::Additions additions;
      if (values.file) additions.included = absolute(*values.file);
      options.source.keepalived = {*values.keepalived_file, values.import.id, additions};
    }
    return check(options);
  };
  actions[app.add_subcommand("schema", "Print the configuration's JSON Schema")] = print_schema;
  actions[app.add_subcommand("keygen", "Print a new key for signing")] = generate_key;

  command = app.add_subcommand("import", "Print a keepalived.conf as our configuration");
  command->add_option("FILE", values.import.file, "The file to convert")->required();
  add_id(command);
  actions[command] = [&] { return import_file(values.import); };
}

void add_client_commands(CLI::App& app, Values& values, Actions& actions) {
  ClientOptions& client = values.client;
  CLI::App* command = nullptr;
  const auto add_client = [&](const std::string& name, const char* help) {
    command = app.add_subcommand(name, help);
    add_run_dir(*command, client.run_dir);
    command->callback([&client] { client.run_dir = choose_run_dir(client.run_dir); });
    actions[command] = [&client, name] { return send_command(name, client); };
  };
  add_client("status", "Show who is Active, and why");
  command->add_option("NAME", client.name, "Show this router in detail");
  auto* json = command->add_flag("--json", client.json, "Print JSON");
  command->add_flag("-a,--all", client.all,
                    "List every router, even if they do not fit the screen");
  command
      ->add_flag("--check", client.check,
                 "Print one line, and exit with 0, 1 or 2 as monitoring plug-ins do")
      ->excludes(json);
  actions[command] = [&] { return status(client); };
  add_client("watch", "Show events as they happen");
  command->add_flag("--json", client.json, "Print each as a line of JSON");
  actions[command] = [&] { return watch(client); };
  add_client("reload", "Apply the changes in the configuration file");
  add_client("restart", "Replace a daemon that runs a keepalived.conf, moving nothing");
  actions[command] = [&] { return restart(client); };
  add_client("drain", "Hand over for maintenance");
  command->add_option("NAME", client.name, "Only this router or group");
  command->add_flag("-f,--force", client.force, "Even if no peer takes over");
  command->add_flag("--persist", client.persist, "Stay drained after a reboot too");
  add_client("resume", "End a drain");
  command->add_option("NAME", client.name, "Only for this router or group");
  add_client("force", "Serve without the arbiter's lease, when no other host can be serving");
  command->add_option("NAME", client.name, "Only this router or group");
  add_client("dump", "Write the state or the statistics in keepalived's form");
  command->add_option("KIND", values.word)->required()->check(CLI::IsMember({"state", "stats"}));
  command->add_option("FILE", values.file, "The file to replace (default: standard output)");
  actions[command] = [&] { return dump(client, values.word, values.file); };
}

// `run --keepalived` has default directories of its own in each network namespace.
vx::Directories directories_in_use(vx::Directories given) {
  const vx::Directories usual;
  const vx::Directories own = keepalived_directories();
  if (std::error_code unknown; given.run != usual.run || !exists(own.run, unknown)) return given;
  given.run = own.run;
  if (given.pin == usual.pin) given.pin = own.pin;
  return given;
}

void add_host_commands(CLI::App& app, Values& values, Actions& actions) {
  DoctorOptions& host = values.host;
  CLI::App* command =
      app.add_subcommand("doctor", "Say whether this host can run it, and what to fix");
  command->add_option("-c,--config", host.file, "Configuration file")
      ->type_name("FILE")
      ->default_str(values.run.source.file);
  add_directories(*command, host.directories);
  actions[command] = [&] {
    host.directories = directories_in_use(host.directories);
    return examine_host(host);
  };

  command = app.add_subcommand("cleanup", "Remove everything that a dead daemon left");
  add_directories(*command, host.directories);
  actions[command] = [&] { return cleanup(directories_in_use(host.directories)); };
}

/// Returns false, and says so, if there is no such command.
bool has_command(const CLI::App& app, const std::string& name) {
  std::vector<std::string_view> names;
  for (const CLI::App* command : app.get_subcommands({})) names.emplace_back(command->get_name());
  if (std::ranges::count(names, name) != 0) return true;
  // "start" is nearest to "restart" in spelling only.
  std::cerr << "vrrp-xdp: there is no command " << vx::config::quote(name) << "; "
            << vx::config::suggest(name == "start" ? "run" : name, names,
                                   "`vrrp-xdp help` lists them")
            << '\n';
  return false;
}

void add_help_commands(CLI::App& app, Values& values, Actions& actions) {
  const std::string version = std::string("vrrp-xdp ") + vx::kVersion;
  app.set_version_flag("--version", version);
  actions[app.add_subcommand("version", "Print the version")] = [version] {
    std::cout << version << '\n';
    return EXIT_SUCCESS;
  };
  CLI::App* command = app.add_subcommand("help", "Explain a command, or list them all");
  command->add_option("COMMAND", values.word);
  actions[command] = [&] {
    const std::string name = values.word;
    if (!name.empty() && !has_command(app, name)) return kUsageError;
    app.clear();  // Or the help would be that of `help` itself.
    std::cout << (name.empty() ? app.help() : app.get_subcommand(name)->help(app.get_name()));
    return EXIT_SUCCESS;
  };
}

int dispatch(std::span<char*> words) {
  const auto count = static_cast<int>(words.size());
  if (count > 0 && std::filesystem::path(words[0]).filename() == "keepalived")
    return act_as_keepalived(count, words.data());

  CLI::App app("VRRP that fails over in milliseconds, with BFD in the kernel", "vrrp-xdp");
  app.require_subcommand(0, 1);
  Values values;
  Actions actions;
  add_run(app, values, actions);
  actions[add_arbiter(app, values.arbiter)] = [&] { return run_arbiter(values.arbiter); };
  add_client_commands(app, values, actions);
  add_file_commands(app, values, actions);
  add_host_commands(app, values, actions);
  add_help_commands(app, values, actions);

  if (count > 1 && *words[1] != '-' && !has_command(app, words[1])) return kUsageError;
  try {
    app.parse(count, words.data());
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
    return dispatch({argv, static_cast<size_t>(argc)});
  } catch (const std::exception& error) {
    std::cerr << "vrrp-xdp: " << error.what() << '\n';
    return EXIT_FAILURE;
  }
}

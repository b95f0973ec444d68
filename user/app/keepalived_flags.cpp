#include "app/keepalived_flags.h"

#include <fmt/format.h>
#include <syslog.h>

#include <csignal>
#include <map>

#include "version.h"

namespace vx::cli {
namespace {

constexpr const char* kDefaultFile = "/etc/keepalived/keepalived.conf";
// With keepalived's command line there is no other place for our own keys.
constexpr const char* kAdditionsFile = "/etc/vrrp-xdp/keepalived.toml";

std::map<std::string, int> syslog_facilities() {
  std::map<std::string, int> all{{"daemon", LOG_DAEMON}, {"user", LOG_USER}};
  for (int number = 0; number < 8; number++)
    all[std::to_string(number)] = all[fmt::format("local{}", number)] =
        LOG_LOCAL0 + number * (LOG_LOCAL1 - LOG_LOCAL0);
  return all;
}

int print_signal_number(const std::string& function) {
  const std::map<std::string, int> signals{
      {"STOP", SIGTERM}, {"RELOAD", SIGHUP}, {"DATA", SIGUSR1}, {"STATS", SIGUSR2}};
  if (!signals.contains(function)) {
    fmt::print(stderr, "there is no signal for {}; there are STOP, RELOAD, DATA and STATS\n",
               function);
    return EXIT_FAILURE;
  }
  fmt::print("{}\n", signals.at(function));
  return EXIT_SUCCESS;
}

}  // namespace

KeepalivedFlags::KeepalivedFlags(CLI::App& command, CLI::Option* needed) {
  const auto list = [&](CLI::Option* option, const char* type = nullptr, bool is_shown = true) {
    option->group(is_shown ? "With a keepalived.conf" : "");
    if (type) option->type_name(type);
    if (needed) option->needs(needed);
    return option;
  };
  os::ParentOptions& parent = options_.parent;
  list(command.add_option(needed ? "--config-id" : "-i,--config-id", id,
                          "What @ lines are compared with (default: the host's name)"),
       "ID");
  list(command.add_option("--metrics", metrics_, "Address and port for Prometheus"),
       "ADDRESS:PORT");
  list(command.add_option("-p,--pid", parent.pid_file, "File for the ID of the process to signal"),
       "FILE");
  list(command.add_option("-r,--vrrp_pid", parent.daemon_pid_file,
                          "File for the ID of its child, the daemon"),
       "FILE");
  list(command.add_option("-s,--namespace", options_.net_namespace, "Network namespace to run in"),
       "NAME");
  list(command.add_flag("-n,--dont-fork", stays_in_foreground,
                        "Stay in the foreground, as `run` always does"));
  list(
      command.add_flag("-l,--log-console", logs_to_console, "Log to stderr, as `run` always does"));
  list(command.add_flag("-G,--no-syslog", skips_syslog, "Do not log to syslog"));
  list(command.add_option_function<std::string>(
           "-S,--log-facility",
           [&parent](const std::string& name) {
             parent.log.syslog_facility = syslog_facilities().at(name);
           },
           "Log to this syslog facility: 0 to 7, user or daemon"))
      ->check(CLI::IsMember(syslog_facilities()).description(""))
      ->type_name("NAME");
  list(command.add_option("-g,--log-file", parent.log.file, "Log to this file too"), "FILE");
  list(command.add_flag("-R,--dont-respawn", leaves_crashed_,
                        "Do not replace a daemon that crashes"));
  // These choose what is so anyway, or concern only what stays out.
  for (const char* names : {"-P,--vrrp", "-D,--log-detail", "-d,--dump-conf",
                            "-a,--address-monitoring", "-I,--dont-release-ipvs",
                            "-X,--release-vips", "-m,--core-dump", "--flush-log-file", "--all"})
    list(command.add_flag(names), nullptr, false);
  for (const char* names : {"--checkers_pid", "-b,--bfd_pid"})
    list(command.add_option(names), nullptr, false);
  if (!needed) list(command.add_option("-c"), nullptr, false);
  for (const char* names :
       {"-x,--snmp", "-V,--dont-release-vrrp", "-B,--no_bfd", "-e,--all-config"}) {
    list(command.add_flag_callback(
             names, [names] { fmt::print(stderr, "vrrp-xdp: warning: {} is ignored\n", names); }),
         nullptr, false);
  }
}

KeepalivedOptions KeepalivedFlags::options_for(
    const std::filesystem::path& file, RunOptions run,
    const std::optional<std::filesystem::path>& included) const {
  const config::RouterFlags flags = std::exchange(run.source.flags, {});
  keepalived::Additions additions{
      .detect = flags.detect, .bfd_interval = flags.bfd_interval, .metrics = metrics_};
  if (included) additions.included = absolute(*included);
  run.source.keepalived = {file, id, additions, run.is_supervised};
  KeepalivedOptions options = options_;
  options.run = std::move(run);
  options.parent.replaces_crashed = !leaves_crashed_;
  if (skips_syslog) options.parent.log.syslog_facility.reset();
  return options;
}

int act_as_keepalived(int argc, char** argv) {
  CLI::App app("vrrp-xdp, with the command line of keepalived", "keepalived");
  app.set_version_flag("-v,--version",
                       fmt::format("Keepalived v2.4.0 (as implemented by vrrp-xdp {})", kVersion));
  std::filesystem::path file = kDefaultFile;
  std::optional<std::filesystem::path> included;
  std::optional<std::string> signal;
  RunOptions run;
  app.add_option("-f,--use-file", file, "The file to run")->type_name("FILE")->default_str(file);
  app.add_option("--config", included, "TOML file with further keys, and [defaults]")
      ->type_name("FILE")
      ->default_str(kAdditionsFile);
  app.add_option("--run-dir", run.directories.run, "As for `vrrp-xdp run`")->type_name("DIR");
  app.add_option("--pin-dir", run.directories.pin, "As for `vrrp-xdp run`")->type_name("DIR");
  const CLI::Option* test =
      app.add_option("-t,--config-test", "Only check the file")->expected(0, 1);
  app.add_option("--signum", signal, "Print the signal for STOP, RELOAD, DATA or STATS")
      ->type_name("FUNCTION");
  // NOLINTNEXTLINE(misc-const-correctness): parsing changes it
  KeepalivedFlags flags(app, nullptr);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? EXIT_SUCCESS : kUsageError;
  }
  if (signal) return print_signal_number(*signal);
  if (std::error_code unknown; !included && std::filesystem::exists(kAdditionsFile, unknown))
    included = kAdditionsFile;

  KeepalivedOptions options = flags.options_for(file, run, included);
  if (test->count() != 0) return check({options.run.source});
  os::ParentOptions& parent = options.parent;
  parent.goes_to_background = !flags.stays_in_foreground;
  parent.log.console = flags.logs_to_console;
  if (!flags.skips_syslog && !parent.log.syslog_facility) parent.log.syslog_facility = LOG_DAEMON;
  if (!parent.pid_file) parent.pid_file = "/run/keepalived.pid";
  return run_keepalived(std::move(options));
}

}  // namespace vx::cli

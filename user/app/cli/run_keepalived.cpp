// `run --keepalived`, up to the start of the daemon itself.

#include <fmt/format.h>

#include "app/cli/commands.h"
#include "os/process/network_namespace.h"
#include "sys/error.h"

namespace vx::cli {
namespace {

void make_absolute(std::optional<std::filesystem::path>& path) {
  if (path) path = absolute(*path);
}

std::optional<std::string> namespace_in(const ConfigLoader::KeepalivedFile& source) {
  keepalived::Options options = keepalived_options(source.id);
  options.live = source.additions;
  options.load = [](const std::string&, config::Diagnostics&) {};
  return keepalived::convert(config::read_file(source.file), options).process.net_namespace;
}

std::vector<std::string> daemon_arguments(const ConfigLoader::KeepalivedFile& source,
                                          const RunOptions& run) {
  std::vector<std::string> arguments{"run", "--supervised"};
  const auto add = [&](const char* flag, const std::optional<std::string>& value) {
    if (value && !value->empty()) arguments.push_back(fmt::format("{}={}", flag, *value));
  };
  add("--keepalived", absolute(source.file));
  add("--config-id", source.id);
  add("--config", source.additions.included);
  add("--detect", source.additions.detect);
  add("--bfd-interval", source.additions.bfd_interval);
  add("--metrics", source.additions.metrics);
  add("--run-dir", absolute(run.directories.run));
  add("--pin-dir", absolute(run.directories.pin));
  add("--state-dir", absolute(run.directories.state));
  add("--default-user", run.default_user);
  return arguments;
}

}  // namespace

// Tools such as Neutron start a keepalived in each of many namespaces, and know nothing of our
// flags.
Directories keepalived_directories() {
  Directories directories;
  if (const auto number = os::own_network_namespace()) {
    directories.run += fmt::format("-net{}", *number);
    directories.pin += fmt::format("-net{}", *number);
  }
  return directories;
}

int run_keepalived(KeepalivedOptions options) {
  RunOptions& run = options.run;
  if (!run.source.keepalived) throw Error("there is no keepalived.conf to run");
  const ConfigLoader::KeepalivedFile source = *run.source.keepalived;
  if (const auto name = options.net_namespace ? options.net_namespace : namespace_in(source))
    os::enter_network_namespace(*name);
  if (run.directories.run == Directories{}.run) run.directories.run = keepalived_directories().run;
  if (run.directories.pin == Directories{}.pin) run.directories.pin = keepalived_directories().pin;
  make_absolute(options.parent.pid_file);
  make_absolute(options.parent.daemon_pid_file);
  make_absolute(options.parent.log.file);
  // From the background, errors would reach neither the caller's screen nor its exit status.
  if (options.parent.goes_to_background && !run.source.load().config) return check({run.source});
  return os::run_as_parent(options.parent, daemon_arguments(source, run));
}

}  // namespace vx::cli

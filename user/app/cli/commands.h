// The subcommands. Each returns the exit status, or throws an Error.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "app/loader/config_loader.h"
#include "os/process/parent_process.h"
#include "state/directories.h"

namespace vx::cli {

struct RunOptions {
  ConfigLoader source;
  std::string default_user;  // For a configuration that has no `user`.
  Directories directories;
  bool is_supervised = false;  // It was started by `run_keepalived`.
};

struct KeepalivedOptions {
  RunOptions run;
  os::ParentOptions parent;
  std::optional<std::string> net_namespace;
};

struct CheckOptions {
  ConfigLoader source;
  bool json = false;
};

struct ArbiterOptions {
  std::vector<std::string> listen;
  std::optional<std::filesystem::path> file;
  std::filesystem::path run_dir = "/run/vrrp-xdp-arbiter";
  std::optional<std::filesystem::path> state_dir;
  std::optional<std::string> metrics;
  std::optional<std::string> user;
};

/// The options of the commands that talk to a daemon.
struct ClientOptions {
  std::filesystem::path run_dir = Directories{}.run;
  std::optional<std::string> name;
  bool json = false;
  bool all = false;
  bool force = false;
  bool persist = false;
  bool check = false;
};

struct DoctorOptions {
  std::optional<std::filesystem::path> file;
  Directories directories;
};

struct ImportOptions {
  std::filesystem::path file;
  std::optional<std::string> id;
};

int run(const RunOptions& options);
int run_arbiter(const ArbiterOptions& options);
/// Starts the daemon for a keepalived.conf as a child of this process, and waits for it.
int run_keepalived(KeepalivedOptions options);
int check(const CheckOptions& options);
int print_schema();
int generate_key();
int cleanup(const Directories& directories);
int examine_host(const DoctorOptions& options);
int import_file(const ImportOptions& options);

/// The directories of a daemon that runs a keepalived.conf in this network namespace.
Directories keepalived_directories();
/// Without --run-dir, finds that of the daemon or the arbiter that runs here.
std::filesystem::path choose_run_dir(const std::filesystem::path& given);

int status(const ClientOptions& options);
/// Writes keepalived's "state" or "stats" file, or prints it.
int dump(const ClientOptions& options, const std::string& kind,
         const std::optional<std::filesystem::path>& file);
int restart(const ClientOptions& options);
int watch(const ClientOptions& options);
/// `reload`, `drain`, `resume` or `force`.
int send_command(const std::string& command, const ClientOptions& options);

}  // namespace vx::cli

// The subcommands. Each returns the exit status, or throws an Error.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "app/loader/config_loader.h"
#include "state/directories.h"

namespace vx::cli {

struct RunOptions {
  ConfigLoader source;
  std::string default_user;  // For a configuration that has no `user`.
  Directories directories;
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
int check(const std::filesystem::path& file);
int generate_key();
int cleanup(const Directories& directories);
int examine_host(const DoctorOptions& options);
int import_file(const ImportOptions& options);

int status(const ClientOptions& options);
int watch(const ClientOptions& options);
/// `reload`, `drain`, `resume` or `force`.
int send_command(const std::string& command, const ClientOptions& options);

}  // namespace vx::cli

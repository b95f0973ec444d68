// keepalived's own command line, for `run --keepalived` and for a link to this program that is
// named keepalived.
#pragma once

#include <CLI/CLI.hpp>

#include "app/cli/commands.h"

namespace vx::cli {

constexpr int kUsageError = 2;

class KeepalivedFlags : Immovable {
 public:
  /// Adds the flags that both ways in share. If `needed` is set, they cannot be given without it.
  KeepalivedFlags(CLI::App& command, CLI::Option* needed);

  /// Call this after parsing. `run` has what was given in flags of the caller's own.
  KeepalivedOptions options_for(const std::filesystem::path& file, RunOptions run,
                                const std::optional<std::filesystem::path>& included) const;

  std::optional<std::string> id;
  bool stays_in_foreground = false;
  bool logs_to_console = false;
  bool skips_syslog = false;

 private:
  KeepalivedOptions options_;
  std::optional<std::string> metrics_;
  bool leaves_crashed_ = false;
};

/// Behaves as the program keepalived does with these arguments.
int act_as_keepalived(int argc, char** argv);

}  // namespace vx::cli

// The course of a daemon's life, from finding what the previous daemon left to exiting.
#pragma once

#include <string>
#include <vector>

#include "instance/config_source.h"
#include "state/directories.h"
#include "sys/process.h"
#include "sys/system.h"

namespace vx {

/// Runs the daemon, and returns once it has been stopped. On SIGUSR2 it exits the process instead.
/// `config` and `warnings` are the result of loading `source`.
void serve(const System& system, Process& process, const ConfigSource& source,
           config::Config config, const std::vector<std::string>& warnings,
           const Directories& directories);

/// Hands over for a dead daemon and removes all that it left. Returns whether there was anything.
bool clean_up(const System& system, const Directories& directories);

}  // namespace vx

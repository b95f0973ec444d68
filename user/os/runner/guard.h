// What the runner does for a daemon that has given up root, and so is not trusted. app/privileged/
// implements it.
#pragma once

#include <string>
#include <vector>

#include "sys/job.h"

namespace vx::os {

/// A request or an answer between the daemon and the runner.
using Strings = std::vector<std::string>;

Bytes pack(const Strings& strings);
/// Returns no strings if the message is malformed.
Strings unpack(ByteView message);

class Guard : Immovable {
 public:
  virtual ~Guard() = default;

  /// Whether the configuration has such a job.
  virtual bool permits(const Job& job) const = 0;
  /// Carries out a request of DelegatedFiles. Returns the answer, which is empty if none is wanted.
  /// If the daemon has gone, the next one may already be using the directories.
  virtual Strings change_files(const Strings& request, bool is_daemon_gone) = 0;
  /// Reads the configuration and its keys again, and returns what the daemon needs of them.
  virtual Strings load_configuration() = 0;
};

}  // namespace vx::os

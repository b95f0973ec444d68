// The runner process, which runs checks, hooks and providers. It is forked before the daemon gives
// up any privilege, so that jobs can run with full privileges or as another user. It reads nothing
// from the network.
#pragma once

#include <sys/types.h>

#include <array>

#include "os/fd.h"
#include "os/runner/guard.h"

namespace vx::os {

class RunnerProcess : Immovable {
 public:
  /// Construct this before any thread is started. The runner ignores the daemon's signals, and
  /// exits once the daemon and the last hook have ended. It works on its own copy of `guard`.
  /// Without one it runs whatever the daemon asks for.
  explicit RunnerProcess(Guard* guard = nullptr);
  ~RunnerProcess();

  int job_socket() const { return sockets_[0].get(); }
  int file_socket() const { return sockets_[1].get(); }
  /// Returns the result of Guard::load_configuration. It blocks, and throws if the runner has died.
  static Strings load_configuration(int config_socket);
  int config_socket() const { return sockets_[2].get(); }

 private:
  std::array<Fd, 3> sockets_;
  pid_t pid_ = 0;
};

}  // namespace vx::os

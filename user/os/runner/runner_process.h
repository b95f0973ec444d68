// The runner process, which runs checks, hooks and providers. It is forked before the daemon gives
// up any privilege, so that jobs can run with full privileges or as another user. It reads nothing
// from the network.
#pragma once

#include <sys/types.h>

#include "os/fd.h"
#include "sys/ownership.h"

namespace vx::os {

class RunnerProcess : Immovable {
 public:
  /// Construct this before any thread is started. The runner ignores the daemon's signals, and
  /// exits once the daemon and the last hook have ended.
  RunnerProcess();
  ~RunnerProcess();

  int socket() const { return socket_.get(); }

 private:
  Fd socket_;
  pid_t pid_ = 0;
};

}  // namespace vx::os

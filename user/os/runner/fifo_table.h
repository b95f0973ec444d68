// The FIFOs that the runner holds open for the daemon, and the programs that read them.
#pragma once

#include <sys/resource.h>

#include <map>
#include <string>

#include "os/fd.h"
#include "sys/job.h"

namespace vx::os {

/// A FIFO is open for reading too, so that lines wait in it while it has no reader. It is never
/// removed, because the next daemon may be using it already.
class FifoTable : Immovable {
 public:
  explicit FifoTable(const rlimit& descriptors) : descriptors_(descriptors) {}
  ~FifoTable();

  JobOutcome serve(const Job& job);
  /// Call this for every child that has ended, before it is reaped.
  void exited(pid_t pid);

 private:
  struct Open {
    Fd fifo;
    pid_t reader = 0;
  };

  Open& find_or_open(const Job& job);
  void write_line(const Job& job);
  void start_reader(const Job& job);
  static void stop_reader(const Open& open);

  const rlimit& descriptors_;
  std::map<std::string, Open> all_;
};

}  // namespace vx::os

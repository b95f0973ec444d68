// What the daemon asks of the process that runs checks and hooks, and what it hears back.
#pragma once

#include "base/bytes.h"
#include "health/verdict.h"

namespace vx::runner {

struct Job {
  uint64_t id = 0;
  health::Kind kind = health::Kind::command;
  std::vector<std::string> words;  // The command, or what to look for.
  std::vector<std::string> environment;
  uint32_t quorum = 1;
  bool optional = false;
  std::string user;
  int64_t timeout_ns = 0;
  bool is_hook = false;          // It writes to the log, and may leave processes behind.
  bool outlives_daemon = false;  // Or else it is killed when the daemon ends.
  bool is_left_running = false;  // After its timeout, in place of being killed.
  std::string lock;              // A file that is locked while the job runs, if it exists.
  // If set, nothing runs and there is no outcome: this entry is removed after the timeout.
  std::string bridge_entry;
};

struct Outcome {
  uint64_t id = 0;
  bool ran = false;  // If not, the result says nothing of the job's subject.
  health::Result result;
};

Bytes encode(const Job& job);
Bytes encode(const Outcome& outcome);
/// Both throw if it is not one.
Job decode_job(ByteView message);
Outcome decode_outcome(ByteView message);

}  // namespace vx::runner

// A check, hook or provider call that the daemon asks the runner process for, and its outcome.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "proto/health/verdict.h"
#include "sys/ownership.h"

namespace vx {

struct Job {
  enum class FifoAction : uint8_t { write, start_reader, close };

  uint64_t id = 0;
  health::Kind kind = health::Kind::command;
  std::vector<std::string> words;  // The command, or what a built-in check looks for.
  std::vector<std::string> environment;
  uint32_t quorum = 1;
  uint32_t quorum_max = UINT32_MAX;
  bool optional = false;
  std::string user;
  int64_t timeout_ns = 0;
  bool is_hook = false;          // Its output goes to the log, and it may leave processes behind.
  bool outlives_daemon = false;  // If not, it is killed when the daemon ends.
  bool is_left_running = false;  // It is not killed at its timeout, only no longer waited for.
  std::string lock;              // A file that is locked while the job runs, if the file exists.
  // If this is set, nothing is run and there is no outcome. Instead the runner removes this bridge
  // entry when the timeout expires.
  std::string bridge_entry;
  // If this is set, the job acts on that FIFO and ends at once. The words are those of the line,
  // if any, or the reader's command.
  std::string fifo;
  FifoAction fifo_action = FifoAction::write;
};

struct JobOutcome {
  uint64_t id = 0;
  bool ran = false;  // If false, the result says nothing about what the job was to check.
  health::Result result;
};

/// The daemon's connection to the runner process.
class JobChannel : Immovable {
 public:
  struct Receiver {
    std::function<void(const JobOutcome&)> on_outcome;
    std::function<void()> on_close;  // The runner has died.
  };

  virtual ~JobChannel() = default;

  /// Never waits. Does nothing once the channel is closed.
  virtual void send(const Job& job) = 0;
  virtual bool is_open() const = 0;
};

}  // namespace vx

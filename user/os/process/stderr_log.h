// The log on stderr.
#pragma once

#include <future>
#include <string>
#include <string_view>

#include "os/fd.h"
#include "proto/base/time.h"
#include "sys/log.h"

namespace vx::os {

/// Writes each line at once, and waits if it must.
class StderrLog : public Log {
 public:
  void write(bool is_warning, std::string_view subject, std::string_view text) override;
};

/// The daemon's log, which never blocks. Lines go into a bounded queue, and a thread copies them to
/// stderr. Lines that do not fit are dropped and counted. While this object exists, it is the log
/// of the process.
class LogQueue final : public StderrLog {
 public:
  LogQueue();
  ~LogQueue() override;

  /// Separate from the constructor, because a thread keeps the privileges that it starts with.
  void start_writing();
  /// Gives the thread that long to write what is queued. Later lines go straight to stderr.
  void finish(Duration patience);

  void write(bool is_warning, std::string_view subject, std::string_view text) override;
  uint64_t lost_lines() const override { return lost_; }
  void report_lost_lines() override;

 private:
  void set_batching(bool is_on) override;
  void flush();
  bool try_push(const std::string& lines) const;

  Log* former_ = nullptr;
  Fd out_;
  Fd in_;
  std::future<void> finished_;
  bool is_batching_ = false;
  std::string batch_;
  uint64_t lines_in_batch_ = 0;
  uint64_t lost_ = 0;
  uint64_t reported_ = 0;
};

}  // namespace vx::os

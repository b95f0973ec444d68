// The log: one line for each message.
#pragma once

#include <functional>
#include <string_view>

#include "sys/ownership.h"

namespace vx {

/// Where the lines go.
class Log : Immovable {
 public:
  using Reader =
      std::function<void(bool is_warning, std::string_view subject, std::string_view text)>;

  /// While one exists, the log may save work by writing several lines at once.
  class Batch : Immovable {
   public:
    explicit Batch(Log& log) : log_(log) { log_.set_batching(true); }
    ~Batch() { log_.set_batching(false); }

   private:
    Log& log_;
  };

  virtual ~Log() = default;

  virtual void write(bool is_warning, std::string_view subject, std::string_view text) = 0;
  /// How many lines were dropped because nothing was reading the log.
  virtual uint64_t lost_lines() const { return 0; }
  /// Logs the number of lost lines, if it has grown and there is room in the log again.
  virtual void report_lost_lines() {}

  /// If set, this also receives every line from `log_info` and `log_warning`.
  Reader reader;

 protected:
  virtual void set_batching(bool /*is_on*/) {}
};

/// Makes `log` the log of this process, and returns the former one. With none, lines are dropped.
Log* use_log(Log* log);

// Both are for the loop's thread only.
void log_info(std::string_view subject, std::string_view text);
void log_warning(std::string_view subject, std::string_view text);

}  // namespace vx

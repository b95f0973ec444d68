#include "os/process/log_relay.h"

#include <fcntl.h>
#include <syslog.h>

#include <array>
#include <climits>
#include <string>
#include <thread>
#include <tuple>

#include "os/process/spawn.h"
#include "proto/base/time.h"

namespace vx::os {
namespace {

struct Sinks {
  Fd console;
  Fd file;
  bool has_syslog = false;

  void write_line(std::string_view line) const {
    for (const Fd* sink : {&console, &file}) {
      if (*sink) std::ignore = write(sink->get(), line.data(), line.size());
    }
    if (!has_syslog) return;
    // Our own lines start with the time, which syslog adds by itself.
    if (const size_t space = line.find(' ');
        space != 0 && space < line.size() && line[space - 1] == 'Z' && line.starts_with("2"))
      line.remove_prefix(space + 1);
    const auto has = [&](std::string_view word) {
      return line.find(word) != std::string_view::npos;
    };
    const int level = has(": warning: ") || has(": error: ") ? LOG_WARNING : LOG_INFO;
    syslog(level, "%.*s", static_cast<int>(line.size()), line.data());
  }
};

void relay_lines(const Fd& from, const Sinks& sinks) {
  std::string unread;
  std::array<char, PIPE_BUF> chunk{};
  for (ssize_t size = 0; (size = read(from.get(), chunk.data(), chunk.size())) > 0;) {
    unread.append(chunk.data(), static_cast<size_t>(size));
    for (size_t end = 0; (end = unread.find('\n')) != std::string::npos; unread.erase(0, end + 1))
      sinks.write_line(std::string_view(unread).substr(0, end + 1));
    if (unread.size() <= PIPE_BUF) continue;
    sinks.write_line(unread + '\n');
    unread.clear();
  }
}

Fd copy_of_stderr() { return Fd(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)); }

}  // namespace

Fd open_log_file(const std::filesystem::path& file) {
  return Fd(
      checked(open(file.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0640),
              "open " + file.string()));
}

LogRelay::LogRelay(const LogTargets& targets) {
  if (targets.console && !targets.syslog_facility && !targets.file) return;
  Sinks sinks{.console = targets.console ? copy_of_stderr() : Fd(),
              .has_syslog = targets.syslog_facility.has_value()};
  if (targets.file) sinks.file = open_log_file(*targets.file);
  if (targets.syslog_facility) openlog("vrrp-xdp", LOG_PID, *targets.syslog_facility);
  Pipe pipe = make_pipe("create the log's pipe");
  console_ = copy_of_stderr();
  dup2(pipe.writer.get(), STDERR_FILENO);
  std::packaged_task copy(
      [from = std::move(pipe.reader), all = std::move(sinks)] { relay_lines(from, all); });
  finished_ = copy.get_future();
  std::thread(std::move(copy))
      .detach();  // A program that a hook has started may hold the pipe open.
}

LogRelay::~LogRelay() {
  if (!finished_.valid()) return;
  dup2(console_.get(), STDERR_FILENO);
  finished_.wait_for(1s);
}

}  // namespace vx::os

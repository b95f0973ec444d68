#include "os/process/stderr_log.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <thread>
#include <utility>

#include "os/process/spawn.h"

#include "sys/wall_time.h"

namespace vx::os {
namespace {

constexpr int kQueueBytes = 1 << 20;
// A line is cut to PIPE_BUF bytes, because a pipe takes a write of up to that size either whole or
// not at all.
std::string make_line(bool is_warning, std::string_view subject, std::string_view text) {
  const char* level = is_warning ? "warning: " : "";
  std::string line =
      fmt::format("{} {}: {}{}", to_string(std::chrono::system_clock::now()), subject, level, text);
  line.resize(std::min<size_t>(line.size(), PIPE_BUF - 1));
  return line + '\n';
}

void write_to_stderr(std::string_view text) {
  while (!text.empty()) {
    const ssize_t size = write(STDERR_FILENO, text.data(), text.size());
    if (size >= 0) {
      text.remove_prefix(static_cast<size_t>(size));
    } else if (errno == EAGAIN) {
      pollfd room{STDERR_FILENO, POLLOUT, 0};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      return;  // There is nowhere to report it.
    }
  }
}

void copy_to_stderr(const Fd& from) {
  std::array<char, PIPE_BUF> chunk{};
  for (ssize_t size = 0; (size = read(from.get(), chunk.data(), chunk.size())) > 0;) {
    write_to_stderr({chunk.data(), static_cast<size_t>(size)});
    // Sleep so that lines collect. Waking this thread for each line of a burst would cost the loop
    // more than formatting the line.
    if (std::cmp_less(size, chunk.size())) std::this_thread::sleep_for(1ms);
  }
}

}  // namespace

void StderrLog::write(bool is_warning, std::string_view subject, std::string_view text) {
  write_to_stderr(make_line(is_warning, subject, text));
}

LogQueue::LogQueue() {
  Pipe pipe = make_pipe("create the log's queue");
  out_ = std::move(pipe.reader);
  in_ = std::move(pipe.writer);
  checked(fcntl(in_.get(), F_SETFL, O_NONBLOCK), "set up the log's queue");
  fcntl(in_.get(), F_SETPIPE_SZ, kQueueBytes);  // If refused, the default will do.
  former_ = use_log(this);
}

LogQueue::~LogQueue() {
  finish(1s);
  use_log(former_);
}

void LogQueue::finish(Duration patience) {
  if (!in_) return;
  report_lost_lines();
  in_ = Fd();
  if (finished_.valid()) {
    finished_.wait_for(patience);
  } else {
    copy_to_stderr(out_);
  }
}

void LogQueue::start_writing() {
  std::packaged_task copy([from = std::move(out_)] { copy_to_stderr(from); });
  finished_ = copy.get_future();
  std::thread(std::move(copy)).detach();  // Never joined, since stderr may block for ever.
}

void LogQueue::report_lost_lines() {
  if (reported_ == lost_) return;
  const auto text =
      fmt::format("{} lines were lost because stderr took no more", lost_ - reported_);
  if (try_push(make_line(true, "log", text))) reported_ = lost_;
}

void LogQueue::set_batching(bool is_on) {
  is_batching_ = is_on;
  if (!is_on) flush();
}

void LogQueue::write(bool is_warning, std::string_view subject, std::string_view text) {
  if (!in_) {
    StderrLog::write(is_warning, subject, text);
    return;
  }
  const std::string line = make_line(is_warning, subject, text);
  if (batch_.size() + line.size() > PIPE_BUF) flush();
  batch_ += line;
  lines_in_batch_++;
  if (!is_batching_) flush();
}

void LogQueue::flush() {
  if (batch_.empty()) return;
  report_lost_lines();
  if (reported_ != lost_ || !try_push(batch_)) lost_ += lines_in_batch_;
  batch_.clear();
  lines_in_batch_ = 0;
}

bool LogQueue::try_push(const std::string& lines) const {
  return ::write(in_.get(), lines.data(), lines.size()) >= 0;
}

}  // namespace vx::os

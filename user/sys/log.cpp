#include "sys/log.h"

#include <utility>

namespace vx {
namespace {

Log*& current_log() {
  static Log* log = nullptr;
  return log;
}

void write_line(bool is_warning, std::string_view subject, std::string_view text) {
  Log* log = current_log();
  if (!log) return;
  log->write(is_warning, subject, text);
  if (log->reader) log->reader(is_warning, subject, text);
}

}  // namespace

Log* use_log(Log* log) { return std::exchange(current_log(), log); }

void log_info(std::string_view subject, std::string_view text) { write_line(false, subject, text); }

void log_warning(std::string_view subject, std::string_view text) {
  write_line(true, subject, text);
}

}  // namespace vx

// `watch`: the daemon's events, until it ends.

#include <string>
#include <string_view>

#include "app/cli/commands.h"
#include "app/cli/views.h"
#include "os/socket/control_client.h"
#include "sys/error.h"

namespace vx::cli {
namespace {

void show_event(const std::string& line, bool as_json) {
  const Json event = Json::parse(line);
  if (event.contains("error")) throw Error(text(event.at("error")));
  if (event.empty()) {
    fmt::print(stderr, "watching; Ctrl-C ends it\n");
    return;
  }
  const std::string kind = text(event.at("event"));
  const std::string subject = (kind == "check" ? "check " : "") + text(event.at("name"));
  const std::string message = (kind == "warning" ? "warning: " : "") + text(event.at("message"));
  const Tone tone = kind == "warning" ? Tone::doubtful : tone_of_state(event.value("state", ""));
  fmt::print("{}\n", as_json ? line
                             : fmt::format("{} {}: {}", text(event.at("time")), subject,
                                           paint(message, tone)));
  checked(std::fflush(stdout), "write the event");
}

}  // namespace

int watch(const ClientOptions& options) {
  std::string unread;
  os::follow_daemon(options.run_dir, R"({"command":"watch"})", 5s, [&](std::string_view piece) {
    unread += piece;
    for (size_t end = 0; (end = unread.find('\n')) != std::string::npos; unread.erase(0, end + 1))
      show_event(unread.substr(0, end), options.json);
  });
  throw Error("the daemon has ended");
}

}  // namespace vx::cli

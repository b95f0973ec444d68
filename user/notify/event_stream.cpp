#include "notify/event_stream.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "notify/json.h"

namespace vx {
namespace {

constexpr size_t kMostWatchers = 16;
// Enough for one transition of every router of a large daemon.
constexpr size_t kMostUnsent = 2 << 20;

std::string event_line(WallTime time, std::string_view event, std::string_view name,
                       std::string_view message, const Json& fields) {
  Json json{{"time", to_string(time)}, {"event", event}, {"name", name}, {"message", message}};
  json.update(fields);
  return dump(json) + '\n';
}

}  // namespace

EventStream::EventStream(Loop& loop, Log& log) : loop_(loop), log_(log) {
  log_.reader = [this](bool is_warning, std::string_view subject, std::string_view text) {
    publish(is_warning ? "warning" : "info", subject, text, Json::object());
  };
}

bool EventStream::has_room() const { return all_.size() < kMostWatchers; }

void EventStream::add(std::unique_ptr<Connection> connection) {
  const auto watcher = all_.emplace(all_.end());
  watcher->connection = std::move(connection);
  watcher->unsent = "{}\n";  // Tells the client that no event will be missed from now on.
  watch(watcher);
  flush(watcher);
}

void EventStream::watch(Handle watcher) {
  const auto serve = [this, watcher] {
    if (watcher->connection->has_hung_up()) {
      all_.erase(watcher);
    } else {
      flush(watcher);
    }
  };
  watcher->watch.emplace(
      loop_, watcher->connection->fd(), serve,
      watcher->awaits_room ? Poller::Interest::writable : Poller::Interest::hang_up);
}

void EventStream::flush(Handle watcher) {
  std::string& unsent = watcher->unsent;
  const int64_t size = watcher->connection->write(unsent);
  if (size < 0 && size != -EAGAIN) watcher->connection->shut_down();
  unsent.erase(0, static_cast<size_t>(std::max<int64_t>(size, 0)));
  if (unsent.empty() && watcher->lost != 0) {
    const uint64_t count = std::exchange(watcher->lost, 0);
    unsent = event_line(loop_.clock().wall_time(), "lost", "watch",
                        fmt::format("{} events were lost, as they were not read", count),
                        {{"count", count}});
  }
  if (std::exchange(watcher->awaits_room, !unsent.empty()) != !unsent.empty()) watch(watcher);
}

void EventStream::publish(std::string_view event, std::string_view name, std::string_view message,
                          const Json& fields) {
  if (all_.empty()) return;
  const std::string line = event_line(loop_.clock().wall_time(), event, name, message, fields);
  for (auto watcher = all_.begin(); watcher != all_.end(); ++watcher) {
    if (watcher->lost != 0 || watcher->unsent.size() > kMostUnsent) {
      watcher->lost++;
      continue;
    }
    watcher->unsent += line;
    if (!watcher->awaits_room) flush(watcher);
  }
}

void EventStream::transition(const std::string& router, const TransitionRecord& record) {
  const auto& [from, to, cause] = record.transition;
  const std::string text = fmt::format("{} -> {} ({}): {}", to_string(from), to_string(to),
                                       to_string(cause.reason), cause.detail);
  log_.write(false, router, text);
  if (all_.empty()) return;
  Json fields = describe(record);
  fields["state"] = to_string(to);
  publish("transition", router, text, fields);
}

void EventStream::check_changed(const std::string& check, const health::Result& result) {
  const char* state = result.passed ? "passing" : "failing";
  const std::string text = fmt::format("{}: {}", state, result.detail);
  log_.write(false, "check " + check, text);
  publish("check", check, text, {{"state", state}, {"detail", result.detail}});
}

void EventStream::priority_changed(const std::string& router, int from, int to,
                                   const std::string& why) {
  const std::string text =
      fmt::format("priority {}, was {}: {}", to, from, why.empty() ? "its checks pass" : why);
  log_.write(false, router, text);
  publish("priority", router, text, {{"priority", to}, {"former_priority", from}});
}

void EventStream::cloud_changed(const std::string& router, const Address& address,
                                cloud::State state, bool is_warning, const std::string& text) {
  log_.write(is_warning, router, text);
  publish("cloud", router, text, {{"address", to_string(address)}, {"state", to_string(state)}});
}

void EventStream::protection_changed(const std::string& router, bool is_protected) {
  publish("protection", router,
          is_protected ? "BFD is watching the Active" : "BFD is not watching the Active",
          {{"protected", is_protected}});
}

}  // namespace vx

// Sends each event to the log, and as a line of JSON to every `vrrp-xdp watch` client. A client
// that does not read loses events, and is told how many it lost.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include <list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "proto/cloud/attachment.h"
#include "proto/health/verdict.h"
#include "state/history.h"
#include "sys/log.h"
#include "sys/loop.h"
#include "sys/net/sockets.h"

namespace vx {

class EventStream : Immovable {
 public:
  /// All other lines written to `log` become events too.
  EventStream(Loop& loop, Log& log);
  ~EventStream() { log_.reader = nullptr; }

  bool has_room() const;
  void add(std::unique_ptr<Connection> connection);

  void transition(const std::string& router, const TransitionRecord& record);
  void check_changed(const std::string& check, const health::Result& result);
  void priority_changed(const std::string& router, int from, int to, const std::string& why);
  void cloud_changed(const std::string& router, const Address& address, cloud::State state,
                     bool is_warning, const std::string& text);
  /// This event goes only to the clients, not to the log.
  void protection_changed(const std::string& router, bool is_protected);

 private:
  struct Watcher {
    std::unique_ptr<Connection> connection;
    std::string unsent;
    uint64_t lost = 0;
    bool awaits_room = false;
    std::optional<Loop::Watch> watch;
  };
  using Handle = std::list<Watcher>::iterator;

  void publish(std::string_view event, std::string_view name, std::string_view message,
               const nlohmann::ordered_json& fields);
  void flush(Handle watcher);
  void watch(Handle watcher);

  Loop& loop_;
  Log& log_;
  std::list<Watcher> all_;
};

}  // namespace vx

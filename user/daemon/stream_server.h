// Serves one request to each connection. It never waits for a client, and holds a bounded number.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "os/loop.h"

namespace vx::daemon {

class StreamServer : Immovable {
 public:
  static constexpr size_t kMostClients = 16;

  /// Yields the response piece by piece, as the client takes it, and then an empty one.
  using Producer = std::function<std::string()>;
  /// May be called later, and does nothing if the client has gone.
  using Respond = std::function<void(Producer)>;
  struct Request {
    std::string text;
    Fd& socket;  // The handler may take it, in place of responding.
  };
  using Handler = std::function<void(const Request&, const Respond&)>;
  using IsComplete = bool (*)(std::string_view request);

  StreamServer(Loop& loop, Fd listener, IsComplete is_complete, Handler handler);

  static Producer whole(std::string text);

 private:
  struct Client {
    Fd socket;
    std::string buffer;  // The request so far, then the last piece.
    size_t sent = 0;
    Producer producer;
    std::optional<Loop::Watch> watch;
  };

  void accept_client();
  void read_request(uint64_t id);
  void respond(uint64_t id, Producer producer);
  void write_response(uint64_t id);

  Loop& loop_;
  IsComplete is_complete_;
  Handler handler_;
  Fd listener_;
  std::optional<Loop::Watch> watch_;
  Loop::Timer pause_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, Client> clients_;
};

}  // namespace vx::daemon

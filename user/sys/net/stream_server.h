// A server that answers one request on each connection. It never blocks on a client, and limits the
// number of clients.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "sys/loop.h"
#include "sys/net/sockets.h"

namespace vx {

class StreamServer : Immovable {
 public:
  static constexpr size_t kMostClients = ListeningSocket::kBacklog;

  /// Yields the response piece by piece, as the client takes it, and then an empty piece.
  using Producer = std::function<std::string()>;
  /// May be called later, and does nothing if the client has gone.
  using Respond = std::function<void(Producer)>;
  struct Request {
    std::string text;
    /// The handler may take the connection instead of responding.
    std::unique_ptr<Connection>& connection;
  };
  using Handler = std::function<void(const Request&, const Respond&)>;
  using IsComplete = bool (*)(std::string_view request);

  StreamServer(Loop& loop, std::unique_ptr<ListeningSocket> listener, IsComplete is_complete,
               Handler handler);

  static Producer whole(std::string text);

 private:
  struct Client {
    std::unique_ptr<Connection> connection;
    std::string buffer;  // The request so far, and later the piece being sent.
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
  std::unique_ptr<ListeningSocket> listener_;
  std::optional<Loop::Watch> watch_;
  Loop::Timer pause_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, Client> clients_;
};

}  // namespace vx

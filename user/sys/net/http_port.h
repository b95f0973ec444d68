// A TCP port that answers one HTTP request on each connection.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "sys/net/stream_server.h"

namespace vx {

std::string http_head(std::string_view status, size_t body_size);
inline std::string http_response(std::string_view status, std::string_view body) {
  return http_head(status, body.size()).append(body);
}

class HttpPort : Immovable {
 public:
  /// `purpose` follows the words "cannot serve" in an error message.
  HttpPort(Loop& loop, Sockets& sockets, std::string purpose, StreamServer::Handler handler);

  /// Listens on `socket`, or stops listening if there is none. Failing to open the port is no
  /// reason to give up an address, so it only causes a warning and a retry. Changing the socket
  /// ends every connection.
  void listen_on(const std::optional<Socket>& socket);
  const std::optional<Socket>& socket() const { return socket_; }
  bool is_listening() const { return server_.has_value(); }
  const std::optional<std::string>& warning() const { return warning_; }

 private:
  void open();

  Loop& loop_;
  Sockets& sockets_;
  std::string purpose_;
  StreamServer::Handler handler_;
  std::optional<Socket> socket_;
  std::optional<StreamServer> server_;
  std::optional<std::string> warning_;
  Loop::Timer retry_;
};

}  // namespace vx

#include "sys/net/http_port.h"

#include <netinet/in.h>

#include <utility>

#include "sys/error.h"
#include "sys/log.h"

namespace vx {
namespace {

constexpr Duration kListenRetry = 1s;

bool ends_http_head(std::string_view request) {
  return request.find("\r\n\r\n") != std::string_view::npos ||
         request.find("\n\n") != std::string_view::npos;
}

}  // namespace

std::string http_head(std::string_view status, size_t body_size) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
      "Content-Length: {}\r\nConnection: close\r\n\r\n",
      status, body_size);
}

HttpPort::HttpPort(Loop& loop, Sockets& sockets, std::string purpose, StreamServer::Handler handler)
    : loop_(loop),
      sockets_(sockets),
      purpose_(std::move(purpose)),
      handler_(std::move(handler)),
      retry_(loop, [this] { open(); }) {}

void HttpPort::listen_on(const std::optional<Socket>& socket) {
  if (std::exchange(socket_, socket) == socket) return;
  server_.reset();
  warning_.reset();
  open();
}

void HttpPort::open() {
  if (!socket_ || server_) return;
  try {
    const std::string action = fmt::format("serve {} at {}", purpose_, to_string(*socket_));
    server_.emplace(loop_, sockets_.listen_tcp(*socket_, action), ends_http_head, handler_);
    warning_.reset();
  } catch (const Error& error) {
    if (!std::exchange(warning_, error.what())) log_warning(purpose_, error.what());
    retry_.set(loop_.now() + kListenRetry);
  }
}

}  // namespace vx

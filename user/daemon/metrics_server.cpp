#include "daemon/metrics_server.h"

#include <netinet/in.h>

#include "daemon/control.h"
#include "daemon/metrics.h"
#include "net/socket.h"
#include "os/log.h"

namespace vx::daemon {
namespace {

constexpr Duration kListenRetry = 1s;
constexpr Duration kShortestRest = 20ms;

bool ends_http_head(std::string_view request) {
  return request.find("\r\n\r\n") != std::string_view::npos ||
         request.find("\n\n") != std::string_view::npos;
}

std::string http_response(std::string_view status, std::string_view body) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
      "Content-Length: {}\r\nConnection: close\r\n\r\n{}",
      status, body.size(), body);
}

// The clients of one rendering share it.
StreamServer::Producer in_pieces(std::shared_ptr<const std::string> text) {
  constexpr size_t kPiece = 65536;
  return [whole = std::move(text), done = size_t{0}]() mutable {
    std::string piece = whole->substr(done, kPiece);
    done += piece.size();
    return piece;
  };
}

Fd listen_at(const Socket& where) {
  const std::string action = "serve metrics at " + to_string(where);
  Fd listener = net::open_socket(net::socket_family(where.address.family()), SOCK_STREAM, 0);
  net::set_option(listener.get(), SOL_SOCKET, SO_REUSEADDR, 1, action);
  net::set_option(listener.get(), IPPROTO_IP, IP_FREEBIND, 1, action);
  net::SocketAddress address(where.address, 0, where.port);
  checked(bind(listener.get(), address.get(), address.size()), action);
  checked(listen(listener.get(), StreamServer::kMostClients), action);
  return listener;
}

}  // namespace

MetricsServer::MetricsServer(Loop& loop, std::filesystem::path run_dir)
    : loop_(loop),
      run_dir_(std::move(run_dir)),
      retry_(loop, [this] { open(); }),
      rest_(loop,
            [this] {
              is_busy_ = false;
              render();
            }),
      worker_(loop) {}

void MetricsServer::listen_on(const std::optional<Socket>& socket) {
  if (std::exchange(socket_, socket) == socket) return;
  waiting_.clear();
  served_.clear();
  server_.reset();
  warning_.reset();
  open();
}

void MetricsServer::open() {
  if (!socket_ || server_) return;
  try {
    server_.emplace(loop_, listen_at(*socket_), ends_http_head,
                    std::bind_front(&MetricsServer::handle, this));
    warning_.reset();
  } catch (const Error& error) {
    if (!std::exchange(warning_, error.what())) log_warning("metrics", error.what());
    retry_.set(Clock::now() + kListenRetry);
  }
}

void MetricsServer::handle(const StreamServer::Request& request,
                           const StreamServer::Respond& respond) {
  const std::string& head = request.text;
  if (!head.starts_with("GET /metrics ") && !head.starts_with("GET /metrics?")) {
    const char* status = head.starts_with("GET ") ? "404 Not Found" : "501 Not Implemented";
    respond(StreamServer::whole(http_response(status, "There is only GET /metrics.\n")));
    return;
  }
  if (waiting_.size() == StreamServer::kMostClients) waiting_.erase(waiting_.begin());
  waiting_.push_back(respond);
  render();
}

// It rests for as long as it worked, so that no number of scrapers keeps the loop busy.
void MetricsServer::render() {
  if (is_busy_ || waiting_.empty()) return;
  is_busy_ = true;
  served_ = std::exchange(waiting_, {});
  const auto response = std::make_shared<std::string>();
  const auto work = [response, run_dir = run_dir_] {
    try {
      *response = http_response(
          "200 OK",
          render_metrics(ask_daemon(run_dir, R"({"command":"status","brief":true})", 10s)));
    } catch (const std::exception& error) {
      *response = http_response("503 Service Unavailable", std::string(error.what()) + '\n');
    }
  };
  const auto done = [this, response, start = Clock::now()] {
    for (const auto& respond : std::exchange(served_, {})) respond(in_pieces(response));
    const TimePoint now = Clock::now();
    rest_.set(now + std::max(kShortestRest, now - start));
  };
  if (worker_.try_run(work, done)) return;
  *response = http_response("503 Service Unavailable", "The host has no thread to spare.\n");
  done();
}

}  // namespace vx::daemon

#include "api/metrics_server.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "api/metrics.h"

namespace vx {
namespace {

constexpr Duration kShortestRest = 20ms;

using Pieces = std::vector<std::string>;

Pieces page_of(const std::string& status, bool with_keepalived) {
  Pieces pieces = render_metrics(status, with_keepalived);
  size_t size = 0;
  for (const std::string& piece : pieces) size += piece.size();
  pieces.insert(pieces.begin(), http_head("200 OK", size));
  return pieces;
}

// All clients that waited for the same rendering share its pieces.
StreamServer::Producer in_pieces(std::shared_ptr<const Pieces> pieces) {
  return [all = std::move(pieces), done = size_t{0}]() mutable {
    return done < all->size() ? (*all)[done++] : std::string();
  };
}

}  // namespace

MetricsServer::MetricsServer(Loop& loop, Sockets& sockets, std::unique_ptr<Worker> worker,
                             MakeStatus make_status)
    : loop_(loop),
      make_status_(std::move(make_status)),
      port_(loop, sockets, "metrics", std::bind_front(&MetricsServer::handle, this)),
      gather_(loop, [this] { gather_status(); }),
      rest_(loop,
            [this] {
              is_busy_ = false;
              begin();
            }),
      worker_(std::move(worker)) {}

void MetricsServer::listen_on(const std::optional<Socket>& socket) {
  if (port_.socket() == socket) return;
  waiting_.clear();
  served_.clear();
  port_.listen_on(socket);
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
  begin();
}

void MetricsServer::begin() {
  if (is_busy_ || waiting_.empty()) return;
  is_busy_ = true;
  began_at_ = loop_.now();
  served_ = std::exchange(waiting_, {});
  producer_ = make_status_();
  gather_.post();
}

void MetricsServer::gather_status() {
  const std::string piece = producer_();
  status_ += piece;
  piece.empty() ? render() : gather_.post();
}

// After each rendering the server rests for as long as the rendering took, so that no number of
// scrapers can keep the loop busy.
void MetricsServer::render() {
  producer_ = {};
  const auto response = std::make_shared<Pieces>();
  const auto work = [response, with_keepalived = with_keepalived_,
                     status = std::make_shared<std::string>(std::exchange(status_, {}))] {
    try {
      *response = page_of(*status, with_keepalived);
    } catch (const std::exception& error) {
      *response = {http_response("503 Service Unavailable", std::string(error.what()) + '\n')};
    }
  };
  const auto done = [this, response] {
    for (const auto& respond : std::exchange(served_, {})) respond(in_pieces(response));
    const TimePoint now = loop_.now();
    rest_.set(now + std::max(kShortestRest, now - began_at_));
  };
  if (worker_->try_run(work, done)) return;
  *response = {http_response("503 Service Unavailable", "The host has no thread to spare.\n")};
  done();
}

}  // namespace vx

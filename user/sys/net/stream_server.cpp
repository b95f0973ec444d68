#include "sys/net/stream_server.h"

#include <array>
#include <utility>

namespace vx {
namespace {

constexpr size_t kLongestRequest = 8192;
constexpr Duration kAcceptPause = 100ms;

}  // namespace

StreamServer::StreamServer(Loop& loop, std::unique_ptr<ListeningSocket> listener,
                           IsComplete is_complete, Handler handler)
    : loop_(loop),
      is_complete_(is_complete),
      handler_(std::move(handler)),
      listener_(std::move(listener)),
      pause_(loop,
             [this] { watch_.emplace(loop_, listener_->fd(), [this] { accept_client(); }); }) {
  pause_.set(loop_.now());
}

StreamServer::Producer StreamServer::whole(std::string text) {
  return [rest = std::move(text)]() mutable { return std::exchange(rest, {}); };
}

void StreamServer::accept_client() {
  auto connection = listener_->accept();
  // If descriptors have run out, the listener stays readable and the loop would spin. So pause
  // before accepting again.
  if (!connection) {
    watch_.reset();
    pause_.set(loop_.now() + kAcceptPause);
    return;
  }
  if (clients_.size() >= kMostClients) clients_.erase(clients_.begin());  // The oldest.
  const uint64_t id = ++last_id_;
  Client& client = clients_[id];
  client.connection = std::move(connection);
  client.watch.emplace(loop_, client.connection->fd(), [this, id] { read_request(id); });
}

void StreamServer::read_request(uint64_t id) {
  Client& client = clients_.at(id);
  std::array<char, kLongestRequest> chunk{};
  const int64_t size = client.connection->read(chunk);
  if (size == -EAGAIN) return;
  if (size <= 0 || client.buffer.size() + static_cast<size_t>(size) > kLongestRequest) {
    clients_.erase(id);
    return;
  }
  client.buffer.append(chunk.data(), static_cast<size_t>(size));
  if (!is_complete_(client.buffer)) return;
  client.watch.reset();
  handler_({std::exchange(client.buffer, {}), client.connection},
           std::bind_front(&StreamServer::respond, this, id));
  if (!client.connection) clients_.erase(id);
}

void StreamServer::respond(uint64_t id, Producer producer) {
  const auto found = clients_.find(id);
  if (found == clients_.end()) return;
  Client& client = found->second;
  client.producer = std::move(producer);
  client.watch.emplace(
      loop_, client.connection->fd(), [this, id] { write_response(id); },
      Poller::Interest::writable);
}

void StreamServer::write_response(uint64_t id) {
  Client& client = clients_.at(id);
  do {
    if (client.sent == client.buffer.size()) {
      client.buffer = client.producer();
      client.sent = 0;
    }
    const std::string_view rest = std::string_view(client.buffer).substr(client.sent);
    const int64_t size = rest.empty() ? 0 : client.connection->write(rest);
    if (size == -EAGAIN) return;
    if (size <= 0) {
      clients_.erase(id);
      return;
    }
    client.sent += static_cast<size_t>(size);
  } while (!loop_.is_busy());
}

}  // namespace vx

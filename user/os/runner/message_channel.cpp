#include "os/runner/message_channel.h"

#include <poll.h>
#include <sys/socket.h>

#include <utility>

namespace vx::os {

MessageChannel::MessageChannel(Loop& loop, int socket, std::function<void(ByteView)> on_message,
                               Loop::Callback on_close)
    : loop_(loop),
      socket_(socket),
      on_message_(std::move(on_message)),
      on_close_(std::move(on_close)) {
  watch();
}

void MessageChannel::watch() {
  watch_.emplace(
      loop_, socket_, [this] { serve(); },
      awaits_room_ ? Poller::Interest::readable_or_writable : Poller::Interest::readable);
}

void MessageChannel::send(Bytes message) {
  if (!is_open()) return;
  outbox_.push_back(std::move(message));
  if (!awaits_room_) flush();
}

void MessageChannel::flush() {
  while (!outbox_.empty() && ::send(socket_, outbox_.front().data(), outbox_.front().size(),
                                    MSG_DONTWAIT | MSG_NOSIGNAL) >= 0)
    outbox_.pop_front();
  if (std::exchange(awaits_room_, !outbox_.empty()) != !outbox_.empty()) watch();
}

void MessageChannel::serve() {
  flush();
  while (read_one() && !loop_.is_busy()) {
  }
}

void MessageChannel::read_all() {
  while (is_open() && read_one()) {
  }
}

bool MessageChannel::read_one() {
  const ssize_t size = recv(socket_, nullptr, 0, MSG_DONTWAIT | MSG_PEEK | MSG_TRUNC);
  if (size < 0 && errno == EAGAIN) return false;
  // Messages sent before the other end closed can still be read.
  if (size < 0 && errno == ECONNRESET) return true;
  if (size <= 0) {
    watch_.reset();
    on_close_();
    return false;
  }
  Bytes message(static_cast<size_t>(size));
  if (recv(socket_, message.data(), message.size(), MSG_DONTWAIT) == size) on_message_(message);
  return true;
}

bool MessageChannel::has_peer_gone() const {
  pollfd state{socket_, 0, 0};
  return poll(&state, 1, 0) > 0;
}

std::optional<Bytes> await_message(int socket, std::optional<Duration> patience) {
  pollfd state{socket, POLLIN, 0};
  int ready = 0;
  do {
    ready = poll(&state, 1, patience ? static_cast<int>(*patience / 1ms) : -1);
  } while (ready < 0 && errno == EINTR);
  const ssize_t size = recv(socket, nullptr, 0, MSG_DONTWAIT | MSG_PEEK | MSG_TRUNC);
  if (size <= 0) return std::nullopt;
  Bytes message(static_cast<size_t>(size));
  recv(socket, message.data(), message.size(), MSG_DONTWAIT);
  return message;
}

}  // namespace vx::os

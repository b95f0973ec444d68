#include "runner/mailbox.h"

#include <sys/socket.h>

namespace vx::runner {

Mailbox::Mailbox(Loop& loop, int socket, std::function<void(ByteView)> on_message,
                 Loop::Callback on_close)
    : loop_(loop),
      socket_(socket),
      on_message_(std::move(on_message)),
      on_close_(std::move(on_close)) {
  watch();
}

void Mailbox::watch() {
  watch_.emplace(loop_, socket_, [this] { serve(); }, awaits_room_ ? EPOLLIN | EPOLLOUT : EPOLLIN);
}

void Mailbox::send(Bytes message) {
  if (!is_open()) return;
  outbox_.push_back(std::move(message));
  if (!awaits_room_) flush();
}

void Mailbox::flush() {
  while (!outbox_.empty() && ::send(socket_, outbox_.front().data(), outbox_.front().size(),
                                    MSG_DONTWAIT | MSG_NOSIGNAL) >= 0)
    outbox_.pop_front();
  if (std::exchange(awaits_room_, !outbox_.empty()) != !outbox_.empty()) watch();
}

void Mailbox::serve() {
  flush();
  do {
    const ssize_t size = recv(socket_, nullptr, 0, MSG_DONTWAIT | MSG_PEEK | MSG_TRUNC);
    if (size < 0 && errno == EAGAIN) return;
    if (size < 0 && errno == ECONNRESET) continue;  // What was sent before the end is still there.
    if (size <= 0) {
      watch_.reset();
      on_close_();
      return;
    }
    Bytes message(static_cast<size_t>(size));
    if (recv(socket_, message.data(), message.size(), MSG_DONTWAIT) == size) on_message_(message);
  } while (!loop_.is_busy());
}

}  // namespace vx::runner

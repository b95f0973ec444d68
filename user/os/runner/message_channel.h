// One end of a socket pair that carries whole messages. Sending never waits.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "proto/base/bytes.h"
#include "sys/loop.h"

namespace vx::os {

class MessageChannel : Immovable {
 public:
  MessageChannel(Loop& loop, int socket, std::function<void(ByteView)> on_message,
                 Loop::Callback on_close);

  void send(Bytes message);
  /// Handles every message that is waiting, however busy the loop is.
  void read_all();
  bool has_peer_gone() const;
  bool is_open() const { return watch_.has_value(); }

 private:
  void watch();
  void flush();
  void serve();
  /// Returns false if there is nothing more to read.
  bool read_one();

  Loop& loop_;
  int socket_;
  std::function<void(ByteView)> on_message_;
  Loop::Callback on_close_;
  std::deque<Bytes> outbox_;
  std::optional<Loop::Watch> watch_;
  bool awaits_room_ = false;
};

/// For a thread that may wait. Returns nothing if the other end has closed, or on a timeout.
std::optional<Bytes> await_message(int socket, std::optional<Duration> patience);

}  // namespace vx::os

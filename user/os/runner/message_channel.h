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
  bool is_open() const { return watch_.has_value(); }

 private:
  void watch();
  void flush();
  void serve();

  Loop& loop_;
  int socket_;
  std::function<void(ByteView)> on_message_;
  Loop::Callback on_close_;
  std::deque<Bytes> outbox_;
  std::optional<Loop::Watch> watch_;
  bool awaits_room_ = false;
};

}  // namespace vx::os

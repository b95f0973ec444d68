// The UDP sockets on which this host talks to its voters and its clients. There is one for each
// link and family, so that they also work in a VRF.
#pragma once

#include <map>
#include <memory>

#include "proto/arbiter/message.h"
#include "proto/base/notices.h"
#include "sys/loop.h"
#include "sys/net/sockets.h"

namespace vx {

class LeasePorts : Immovable {
 public:
  using Receiver =
      std::function<void(const arbiter::Verified<arbiter::Message>&, const arbiter::Path&)>;
  using Hold = std::shared_ptr<const void>;

  LeasePorts(Loop& loop, Sockets& sockets, Receiver receiver)
      : loop_(loop), sockets_(sockets), receiver_(std::move(receiver)) {}

  /// The socket stays open while anyone holds it.
  Hold hold(uint32_t ifindex, Family family);
  /// Opens the sockets that the host has refused so far.
  void retry();
  void set_keys(std::optional<auth::Settings> keys) { keys_ = std::move(keys); }
  const std::optional<auth::Settings>& keys() const { return keys_; }
  /// A message that cannot be sent counts as lost.
  void send(const arbiter::Path& path, const arbiter::Message& message, const auth::Key* key) const;
  std::vector<std::string> warnings() const { return notices_.current(loop_.now()); }

 private:
  using Key = std::pair<uint32_t, Family>;
  struct Port {
    std::unique_ptr<UdpSocket> socket;
    std::optional<Loop::Watch> watch;
  };

  void open(const Key& key, const std::shared_ptr<Port>& port);
  void read(ByteView payload, const arbiter::Path& path);
  void warn(std::string_view topic, const std::string& text);

  Loop& loop_;
  Sockets& sockets_;
  Receiver receiver_;
  std::optional<auth::Settings> keys_;
  std::map<Key, std::weak_ptr<Port>> ports_;
  Notices notices_;
};

}  // namespace vx

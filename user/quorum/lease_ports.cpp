#include "quorum/lease_ports.h"

#include "sys/error.h"
#include "sys/log.h"

namespace vx {

LeasePorts::Hold LeasePorts::hold(uint32_t ifindex, Family family) {
  const Key key{ifindex, family};
  std::shared_ptr<Port> port = ports_[key].lock();
  if (port) return port;
  ports_[key] = port = std::make_shared<Port>();
  open(key, port);
  return port;
}

void LeasePorts::retry() {
  std::erase_if(ports_, [](const auto& entry) { return entry.second.expired(); });
  for (const auto& [key, weak] : ports_) {
    if (const auto port = weak.lock(); !port->socket) open(key, port);
  }
}

void LeasePorts::open(const Key& key, const std::shared_ptr<Port>& port) {
  try {
    const Address any(Bytes(address_size(key.second)));
    port->socket = sockets_.open_udp({any, arbiter::kPort}, key.first);
  } catch (const Error& error) {
    warn("open", fmt::format("{}; an arbiter on this host needs another port", error.what()));
    return;
  }
  // A message can end the session that holds the port, so the port is held while it is read.
  port->watch.emplace(loop_, port->socket->fd(), [this, weak = std::weak_ptr(port)] {
    if (const auto held = weak.lock())
      held->socket->drain(std::bind_front(&LeasePorts::read, this));
  });
}

void LeasePorts::read(ByteView payload, const arbiter::Path& path) {
  const auto decoded = arbiter::decode_message(payload, keys_);
  try {
    if (const auto* message = std::get_if<0>(&decoded)) {
      receiver_(*message, path);
    } else if (std::get<arbiter::Refusal>(decoded) == arbiter::Refusal::not_authentic) {
      warn("key", fmt::format("a message from {} was not signed with a key of this host; the "
                              "routers and their arbiter need the same [auth]",
                              to_string(path.remote.address)));
    }
  } catch (const Error& error) {
    warn("handle", error.what());
  }
}

void LeasePorts::send(const arbiter::Path& path, const arbiter::Message& message,
                      const auth::Key* key) const {
  const auto found = ports_.find({path.ifindex, path.local.family()});
  const auto port = found == ports_.end() ? nullptr : found->second.lock();
  if (port && port->socket) port->socket->send(path, encode(message, key));
}

void LeasePorts::warn(std::string_view topic, const std::string& text) {
  constexpr Duration kShownFor = 3s;
  if (notices_.raise(topic, text, kShownFor, loop_.now())) log_warning("arbiter", text);
}

}  // namespace vx

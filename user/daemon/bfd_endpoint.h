// Carries out one local address's BFD sessions in the kernel, adding what the pure policy does not
// know: MAC addresses and ports.
#pragma once

#include <map>

#include "daemon/services.h"
#include "net/packet_socket.h"
#include "net/reserved_port.h"

namespace vx::daemon {

class BfdEndpoint final : detect::Datapath, Immovable {
 public:
  /// BFD to `unicast_peers` follows the routes, as their adverts do. They must outlive this.
  BfdEndpoint(const Services& services, const offload::Endpoint& local,
              const std::set<Address>& unicast_peers);
  /// Ends, without a word, the sessions that were still saying AdminDown.
  ~BfdEndpoint() override;

  detect::Pools& pools() { return pools_; }
  /// Writes at once what would otherwise wait for the end of this turn of the loop.
  void settle() { settle_timer_.set(pools_.settle(Clock::now())); }
  void set_mac(const Mac& mac);
  void set_max_hops(uint8_t max_hops);

 private:
  struct Session {
    Session(BfdEndpoint& endpoint, uint32_t number, const Address& to)
        : id(number),
          peer(to),
          timer(endpoint.services_.loop, [&endpoint, this] { endpoint.resolve(*this); }) {}

    uint32_t id;
    Address peer;
    bfd::Orders orders;
    std::optional<net::ReservedPort> port;
    std::optional<offload::Path> path;  // Set while the kernel has the session.
    Duration retry = 1ms;
    bool is_by_gateway = false;
    bool was_on_link = false;  // Then a lost neighbour entry does not send it back to the gateway.
    Loop::Timer timer;
  };

  uint32_t allocate() override { return services_.bfd.allocate(pools_); }
  std::optional<detect::Legacy> inherit(bfd::Kind kind, const Address& peer,
                                        uint32_t remote) override;
  std::optional<uint32_t> inherit_reflector() override;
  void reflect(uint32_t id, const detect::Reflection& reflection) override;
  void run(uint32_t id, const Address& peer, const bfd::Orders& orders) override;
  void accept_source(uint32_t id, const Address& source, bool accepted) override;
  void remove(uint32_t id) override;
  void settle_soon() override;

  void keep_hearing(const Mac& former);
  void resolve(Session& session);
  std::optional<offload::Path> find_path(Session& session) const;
  void write(const Session& session) const;
  void write_all() const;

  const Services& services_;
  offload::Endpoint local_;
  const std::set<Address>& unicast_peers_;
  detect::Pools pools_;
  Loop::Timer settle_timer_;
  std::optional<net::FrameSocket> former_macs_;
  Loop::Timer forget_timer_;
  std::map<uint32_t, detect::Reflection> reflectors_;
  std::map<uint32_t, Session> sessions_;
};

}  // namespace vx::daemon

// Runs one local address's BFD sessions in the kernel. It adds what the detectors in proto/detect
// do not know: MAC addresses and ports.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>

#include "link/bfd/bfd_service.h"
#include "link/link_cache.h"

namespace vx {

class BfdEndpoint final : detect::Datapath, Immovable {
 public:
  /// BFD to `unicast_peers` follows the routes, as their adverts do.
  BfdEndpoint(Loop& loop, BfdService& bfd, Sockets& sockets, const LinkCache& links,
              const Endpoint& local, std::shared_ptr<const std::set<Address>> unicast_peers);
  /// Sessions that were still sending AdminDown end at once.
  ~BfdEndpoint() override;

  detect::Pools& pools() { return pools_; }
  /// Writes at once what would otherwise wait for the end of this turn of the loop.
  void settle() { settle_timer_.set(pools_.settle(loop_.now())); }
  void set_mac(const Mac& mac);
  void set_max_hops(uint8_t max_hops);

  /// The number of the multipoint head's next authenticated packet, if there is a head.
  std::optional<uint32_t> head_sequence() const;
  /// As BfdMaps::anchor, for the tail of `head`.
  void anchor_tail(const Address& head, std::optional<uint32_t> sequence) const;

 private:
  struct Session {
    Session(BfdEndpoint& endpoint, uint32_t number, const Address& to)
        : id(number),
          peer(to),
          timer(endpoint.loop_, [&endpoint, this] { endpoint.resolve(*this); }) {}

    uint32_t id;
    Address peer;
    bfd::SessionConfig config;
    std::unique_ptr<ReservedPort> port;
    std::optional<Path> path;  // Set while the kernel has the session.
    Duration retry = 1ms;
    bool is_by_gateway = false;
    /// If the peer was on the link, losing its neighbour entry does not switch the session back to
    /// the gateway.
    bool was_on_link = false;
    Loop::Timer timer;
  };

  uint32_t allocate() override { return bfd_.allocate(pools_); }
  std::optional<detect::AdoptedSession> inherit(bfd::Kind kind, const Address& peer,
                                                uint32_t remote) override;
  std::optional<uint32_t> inherit_reflector() override;
  void reflect(uint32_t id, const detect::Reflection& reflection) override;
  void run(uint32_t id, const Address& peer, const bfd::SessionConfig& config) override;
  void accept_source(uint32_t id, const Address& source, bool accepted) override;
  void remove(uint32_t id) override;
  void settle_soon() override;

  void keep_listening_to(const Mac& former);
  void resolve(Session& session);
  std::optional<Path> find_path(Session& session) const;
  void write(const Session& session) const;
  void write_all() const;

  Loop& loop_;
  BfdService& bfd_;
  Sockets& sockets_;
  const LinkCache& links_;
  Endpoint local_;
  std::shared_ptr<const std::set<Address>> unicast_peers_;
  detect::Pools pools_;
  Loop::Timer settle_timer_;
  std::unique_ptr<FrameSocket> former_macs_;
  Loop::Timer forget_timer_;
  std::map<uint32_t, detect::Reflection> reflectors_;
  std::map<uint32_t, Session> sessions_;
};

}  // namespace vx

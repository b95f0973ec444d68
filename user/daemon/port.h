// What the routers on one link share, for as long as that link exists: the hooks, the sockets and
// the BFD endpoints.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "daemon/advert_sender.h"
#include "daemon/bfd_endpoint.h"
#include "daemon/control_egress.h"
#include "net/advert_socket.h"
#include "net/mac_filter.h"
#include "net/packet_socket.h"
#include "offload/hooks.h"

namespace vx::daemon {

class Port : Immovable {
 public:
  class Receiver {
   public:
    virtual ~Receiver() = default;
    virtual void receive(Family family, ByteView packet, const Mac& sender) = 0;
    /// The kernel had no room for some adverts.
    virtual void overflowed(Family family) = 0;
  };

  /// Has the link pass up frames for a virtual MAC.
  class Listening : Immovable {
   public:
    Listening(Port& port, const Mac& mac);
    ~Listening() { frames_.stop_listening_to(mac_); }
    net::MacReception reception() const { return reception_; }

   private:
    const net::FrameSocket& frames_;
    net::MacReception reception_;
    std::optional<Mac> mac_;  // Nothing for every MAC.
    std::shared_ptr<net::MacFilter> filter_;
  };

  Port(const Services& services, const net::Link& link, Receiver& receiver);

  /// Follows the link, the links under it, and the top-level keys.
  void update(const net::Link& link);
  const net::LinkTraits& traits() const { return traits_; }
  /// Why routers here must do without a virtual MAC, if they must.
  std::optional<std::string> no_virtual_mac() const;
  std::vector<std::string> warnings() const;
  /// The ID of another tool's, which sees every frame before we do; or 0.
  uint32_t other_xdp_program() const { return other_xdp_program_; }
  uint32_t bypass_ifindex() const { return egress_.bypass_ifindex(); }
  bool is_tunnel() const { return is_tunnel_; }

  uint32_t ifindex() const { return ifindex_; }
  offload::Hooks& hooks() { return hooks_; }
  const offload::Hooks& hooks() const { return hooks_; }
  const net::FrameSocket& frames() const { return frames_; }
  /// Opens the family's sockets on first use.
  AdvertSender adverts(Family family);
  /// Shared by the routers that send from `source`. It outlasts them, to end their sessions
  /// politely.
  std::shared_ptr<BfdEndpoint> endpoint(const Prefix& source, const Mac& mac);
  const std::map<Address, std::shared_ptr<BfdEndpoint>>& endpoints() const { return endpoints_; }
  /// Drops the endpoints that have ended. True if none is left.
  bool prune_endpoints();
  /// Sessions are shared, so BFD has one allowance for the whole link.
  void set_max_hops(uint8_t max_hops);
  void set_unicast_peers(const std::set<Address>& peers) { unicast_peers_ = peers; }

 private:
  struct Channel {
    Channel(Port& port, Family family);
    net::AdvertSocket socket;
    Loop::Watch watch;
  };

  const Services& services_;
  uint32_t ifindex_;
  bool is_tunnel_;
  net::LinkTraits traits_;
  uint32_t other_xdp_program_ = 0;
  ControlEgress egress_;
  std::set<Address> unicast_peers_;
  uint8_t max_hops_ = 0;
  Receiver& receiver_;
  offload::Hooks hooks_;
  net::FrameSocket frames_;
  std::weak_ptr<net::MacFilter> promiscuity_;
  std::map<Family, Channel> channels_;
  std::map<Address, std::shared_ptr<BfdEndpoint>> endpoints_;
};

}  // namespace vx::daemon

// What the routers on one link share for as long as that link exists: our BPF programs on it, the
// sockets and the BFD endpoints.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "link/advert_io.h"
#include "link/attach/bpf_attachment.h"
#include "link/attach/control_egress.h"
#include "link/bfd/bfd_endpoints.h"
#include "link/link_options.h"
#include "link/mac_filter.h"
#include "link/neighbors/neighborhood.h"

namespace vx {

class AttachedLink : Immovable {
 public:
  /// The members are destroyed from last to first, so the programs stay attached until nothing is
  /// being sent any more.
  struct Parts {
    std::unique_ptr<ControlEgress> egress;
    std::unique_ptr<BpfAttachment> attachment;
    std::unique_ptr<AdvertIo> adverts;
    std::unique_ptr<MacReceiver> macs;
    std::unique_ptr<Neighborhood> neighbors;
    std::unique_ptr<BfdEndpoints> bfd;
  };

  AttachedLink(const Link& link, Parts parts)
      : ifindex_(link.index), is_tunnel_(link.tunnel), parts_(std::move(parts)) {}

  /// Applies changes to the link, to the links under it, and to the top-level configuration keys.
  void update(const Link& link, LinkTraits traits, const LinkOptions& options);

  uint32_t ifindex() const { return ifindex_; }
  bool is_tunnel() const { return is_tunnel_; }
  const LinkTraits& traits() const { return traits_; }
  /// Why routers here must do without a virtual MAC, if they must.
  std::optional<std::string> no_virtual_mac() const;
  /// Names another tool's XDP program, which sees every frame before we do.
  std::optional<std::string> other_xdp_program() const;
  /// 0 unless control packets go round a shaper.
  uint32_t bypass_ifindex() const { return parts_.egress->bypass_ifindex(); }
  std::vector<std::string> warnings() const;

  BpfAttachment& attachment() const { return *parts_.attachment; }
  AdvertIo& adverts() const { return *parts_.adverts; }
  MacReceiver& macs() const { return *parts_.macs; }
  Neighborhood& neighbors() const { return *parts_.neighbors; }
  BfdEndpoints& bfd() const { return *parts_.bfd; }

 private:
  uint32_t ifindex_;
  bool is_tunnel_;
  LinkTraits traits_;
  uint32_t other_xdp_program_id_ = 0;
  Parts parts_;
};

/// Whoever reads what arrives on the link.
class LinkReceiver : public AdvertIo::Receiver {
 public:
  virtual void receive_message(const vrrp::PeerMessage& message, const Mac& sender) = 0;
};

/// Throws if the link cannot be used.
using AttachLink = std::function<std::unique_ptr<AttachedLink>(
    const Link& link, config::Attach attach, LinkReceiver& receiver)>;

}  // namespace vx

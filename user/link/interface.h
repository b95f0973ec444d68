// An interface name that the configuration uses. The link with that name may come and go, and this
// class keeps our programs attached whenever the link exists.
#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "link/attached_link.h"
#include "link/bfd/bfd_alarm.h"

namespace vx {

/// While a Reservation is held, the interface stays attached even if no router runs on it.
using Reservation = std::shared_ptr<const void>;

class Interface final : LinkReceiver, Immovable {
 public:
  /// The virtual routers that run on the interface.
  class Routers {
   public:
    virtual ~Routers() = default;

    /// The link is attached and can be used. Either argument may have changed since the last call.
    virtual void reconcile(AttachedLink& attached, const Link& link) = 0;
    /// The AttachedLink is going away, or there is none.
    virtual void detach(const std::string& why) = 0;
    /// This host may have missed BFD packets, through no fault of the peer's.
    virtual void bfd_input_missed() = 0;
    /// False if no router has the VRID.
    virtual bool receive(const wire::IpPacket& packet, uint8_t vrid, uint32_t ifindex,
                         const Mac& sender) = 0;
    virtual void receive_message(const vrrp::PeerMessage& message, const Mac& sender) = 0;
    virtual void bfd_alarm(const BfdAlarm& alarm) = 0;
    /// The kernel had no room for some adverts.
    virtual void overflowed(Family family) = 0;
  };

  /// What the routers' settings ask of the interface.
  struct Needs {
    uint8_t max_hops = 0;
    std::set<Address> unicast_peers;
    /// The other interfaces that the routers have addresses on.
    std::set<std::string> other_interfaces;
  };

  /// `attach` and `options` must outlive this.
  Interface(Loop& loop, LinkCache& links, const AttachLink& attach, const LinkOptions& options,
            std::string name);

  /// Pass null when the last router has gone.
  void set_routers(Routers* routers) { routers_ = routers; }
  /// Stores the needs, and then reconciles at once.
  void configure(Needs needs);
  /// Attaches now, if the link is there.
  Reservation reserve();

  /// The host has reported a change to the link of this name.
  void link_changed();
  /// A BFD session on this interface has timed out. Checks whether another program got in front of
  /// ours and took the packets, in which case the peer has not failed.
  void bfd_fell_silent();
  void bfd_alarm(const BfdAlarm& alarm);
  void reconcile_soon() { reconcile_task_.post(); }

  bool is_reserved() const { return reservation_.use_count() > 1; }
  bool is_in_use() const { return routers_ || is_reserved(); }
  /// Whether the interface is no longer in use, and no BFD peer still has to be told that its
  /// session is ending.
  bool is_finished() { return !is_in_use() && (!attached_ || attached_->bfd().prune()); }
  /// Whether one of its routers has addresses on any of these interfaces.
  bool depends_on(const std::set<std::string>& names) const;

  const std::string& name() const { return name_; }
  /// Null while there is no link to run on. `problem` then says why.
  AttachedLink* attached() const { return attached_.get(); }
  const std::string& problem() const { return problem_; }
  std::vector<std::string> warnings(TimePoint now) const;
  /// Packets that reached no router.
  const vrrp::DropCounters& dropped() const { return dropped_; }

 private:
  void reconcile();
  void move_to_tcx();
  /// Lets go of a link that is gone, or has another name now.
  void drop_stale_link();
  /// Attaches, or repairs the attachment. False if the link cannot be used.
  bool try_attach(const Link& link);
  void attach(const Link& link);
  void log_attachment() const;
  void detach(std::string why);
  void receive(Family family, ByteView bytes, const Mac& sender) override;
  void receive_message(const vrrp::PeerMessage& message, const Mac& sender) override;
  void overflowed(Family family) override;

  Loop& loop_;
  LinkCache& links_;
  const AttachLink& attach_link_;
  const LinkOptions& options_;
  std::string name_;
  Reservation reservation_ = std::make_shared<char>();
  Routers* routers_ = nullptr;
  Needs needs_;

  config::Attach attached_as_ = config::Attach::automatic;
  std::unique_ptr<AttachedLink> attached_;
  std::vector<std::string> link_warnings_;  // The warnings that were last logged.
  uint64_t tc_changes_ = 0;
  TimePoint retry_at_;
  std::string problem_;
  vrrp::DropCounters dropped_;
  Notices logged_;
  Loop::Task reconcile_task_;
};

}  // namespace vx

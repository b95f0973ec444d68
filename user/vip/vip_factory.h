// Makes the parts of a router's dataplane, each with the parts of the system that it needs.
#pragma once

#include <memory>

#include "vip/announcement_queue.h"
#include "vip/armed_gate.h"
#include "vip/local_mac_entry.h"
#include "vip/ra_sender.h"
#include "vip/vip_set.h"

namespace vx {

class VipFactory : Immovable {
 public:
  VipFactory(Loop& loop, Random& random, Netlink& netlink, Sockets& sockets, UndoLog& undo_log,
             Runner& runner, const BpfObject& object, HostAddresses& host,
             AnnouncementQueue& announcements)
      : loop_(loop),
        random_(random),
        netlink_(netlink),
        sockets_(sockets),
        undo_log_(undo_log),
        runner_(runner),
        object_(object),
        host_(host),
        announcements_(announcements) {}

  AnnouncementQueue& announcements() const { return announcements_; }

  std::unique_ptr<VipSet> make_vip_set(vrrp::VipConfig config, const VipSet::Place& place,
                                       VirtualAddresses::OnFailure on_failure) const {
    return std::make_unique<VipSet>(loop_, object_, host_, sockets_, std::move(config), place,
                                    std::move(on_failure));
  }

  ArmedGate make_armed_gate(const vx_router_key& key) const { return {object_, arm_indexes_, key}; }

  std::unique_ptr<RaSender> make_ra_sender(const ra::Settings& settings, const Address& source,
                                           const AttachedLink& link, const Gate& gate,
                                           RaSender::OnSent on_sent) const {
    return std::make_unique<RaSender>(loop_, random_, netlink_, sockets_, settings, source, link,
                                      gate, std::move(on_sent));
  }

  std::unique_ptr<LocalMacEntry> make_bridge_entry(const BridgeEntry& entry) const {
    return std::make_unique<LocalMacEntry>(loop_.clock(), netlink_, undo_log_, runner_, entry);
  }

  std::unique_ptr<GroupMemberships> make_memberships() const { return sockets_.make_memberships(); }

 private:
  Loop& loop_;
  Random& random_;
  Netlink& netlink_;
  Sockets& sockets_;
  UndoLog& undo_log_;
  Runner& runner_;
  const BpfObject& object_;
  HostAddresses& host_;
  AnnouncementQueue& announcements_;
  mutable ArmIndexes arm_indexes_;
};

}  // namespace vx

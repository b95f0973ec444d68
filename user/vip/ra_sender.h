// Sends one router's Router Advertisements while it is Active, and answers solicitations.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "link/attached_link.h"
#include "proto/ra/schedule.h"
#include "vip/gate.h"

namespace vx {

class RaSender : Immovable {
 public:
  /// Called after each send, with 0 or the errno.
  using OnSent = std::function<void(int)>;

  /// `source` is the virtual link-local address.
  RaSender(Loop& loop, Random& random, Netlink& netlink, Sockets& sockets,
           const ra::Settings& settings, const Address& source, const AttachedLink& link,
           const Gate& gate, OnSent on_sent);

  bool sends(const ra::Settings& settings, const Address& source) const {
    return settings == settings_ && source == source_;
  }
  void start();
  void stop();
  /// A host that does not forward offers no default route (RFC 4861 section 6.2.5).
  void follow_forwarding(const std::string& interface);
  bool withholds_route() const { return offered_.lifetime != settings_.lifetime; }

 private:
  void receive(ByteView bytes);
  void send_due();

  Loop& loop_;
  Netlink& netlink_;
  ra::Settings settings_;
  ra::Settings offered_;
  Address source_;
  const FrameSocket& frames_;
  const Gate& gate_;
  OnSent on_sent_;
  ra::Schedule schedule_;
  // The all-routers group, which the kernel joins only on a host that forwards.
  std::unique_ptr<GroupMemberships> group_;
  std::unique_ptr<PacketTap> solicitations_;
  Loop::Watch watch_;
  Loop::Timer timer_;
};

}  // namespace vx

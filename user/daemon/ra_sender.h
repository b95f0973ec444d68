// Sends one router's Router Advertisements while it is Active, and answers solicitations.
#pragma once

#include "daemon/port.h"
#include "net/packet_tap.h"
#include "offload/gate.h"
#include "ra/schedule.h"

namespace vx::daemon {

class RaSender : Immovable {
 public:
  /// Hears 0 or the errno of each send.
  using OnSent = std::function<void(int)>;

  /// `source` is the virtual link-local address.
  RaSender(Loop& loop, const ra::Settings& settings, const Address& source, const Port& port,
           const offload::Gate& gate, OnSent on_sent);

  bool sends(const ra::Settings& settings, const Address& source) const {
    return settings == settings_ && source == source_;
  }
  void start();
  void stop();
  /// A host that does not forward offers no default route (RFC 4861 section 6.2.5).
  void set_forwarding(bool forwarding);
  bool withholds_route() const { return offered_.lifetime != settings_.lifetime; }

 private:
  void receive(ByteView bytes);
  void send_due();

  ra::Settings settings_;
  ra::Settings offered_;
  Address source_;
  const Port& port_;
  const offload::Gate& gate_;
  OnSent on_sent_;
  ra::Schedule schedule_;
  Fd group_;  // All routers, which the kernel joins only on a host that forwards.
  net::PacketTap solicitations_;
  Loop::Watch watch_;
  Loop::Timer timer_;
};

}  // namespace vx::daemon

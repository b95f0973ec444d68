// A check that passes while a single-hop BFD session with a neighbour is Up. It has no other way to
// know that the neighbour lives, so AdminDown fails it too (RFC 5882 section 3.2).
#pragma once

#include "daemon/bfd_endpoint.h"
#include "daemon/probe.h"

namespace vx::daemon {

class NeighborProbe final : public Probe, vrrp::Detector::Listener {
 public:
  NeighborProbe(const Services& services, const health::Settings& settings,
                Probe::Listener listener);
  ~NeighborProbe() override { use(nullptr); }

  void heed_host() override;

 private:
  /// Throws the reason if there is none.
  std::shared_ptr<BfdEndpoint> find_endpoint();
  void use(std::shared_ptr<BfdEndpoint> endpoint);
  void report(bool passed, std::string detail);

  void backup_changed(const Address& neighbor, bool is_up, TimePoint now) override;
  // Only a router is told these.
  void active_lost(const vrrp::Loss& /*loss*/) override {}
  void active_recovered(const Address& /*peer*/) override {}
  void deafened(TimePoint /*now*/) override {}
  void inconsistent(const std::string& what, TimePoint now) override;

  const Services& services_;
  const health::Settings& settings_;
  Probe::Listener listener_;
  Reservation reservation_;
  std::shared_ptr<BfdEndpoint> endpoint_;
  Loop::Timer handshake_;
  std::string said_;
};

}  // namespace vx::daemon

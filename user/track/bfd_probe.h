// A check that passes while a single-hop BFD session with a neighbour is Up. The check has no other
// way to know that the neighbour is alive, so AdminDown also fails it (RFC 5882 section 3.2).
#pragma once

#include <memory>
#include <string>

#include "track/probe.h"

namespace vx {

class BfdProbe final : public Probe, vrrp::Detector::Listener {
 public:
  BfdProbe(Loop& loop, const LinkCache& links, InterfaceTable& interfaces,
           const health::Settings& settings, Probe::Listener listener);
  ~BfdProbe() override { use(nullptr); }

  void host_changed() override;

 private:
  /// Throws with the reason if no link can reach the neighbour.
  std::shared_ptr<BfdEndpoint> find_endpoint();
  void use(std::shared_ptr<BfdEndpoint> endpoint);
  void report(bool passed, std::string detail);

  void backup_changed(const Address& neighbor, bool is_up, TimePoint now) override;
  // The pool calls these only for routers, never for a check.
  void active_lost(const vrrp::Loss& /*loss*/) override {}
  void active_recovered(const Address& /*peer*/) override {}
  void bfd_input_missed(TimePoint /*now*/) override {}
  void inconsistent(const std::string& what, TimePoint now) override;

  Loop& loop_;
  const LinkCache& links_;
  InterfaceTable& interfaces_;
  const health::Settings& settings_;
  Probe::Listener listener_;
  Address source_;  // The last one chosen.
  Reservation reservation_;
  std::shared_ptr<BfdEndpoint> endpoint_;
  Loop::Timer handshake_;
  std::string said_;
};

}  // namespace vx

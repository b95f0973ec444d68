// Implements draft-ietf-rtgwg-vrrp-bfd-p2p for one virtual router. It selects the Critical Backup,
// and the Critical BFD Session between that Backup and the Active. The draft repeats this selection
// at many steps of its state machine; here every change leads to the same `select`.
#pragma once

#include <set>

#include "proto/detect/p2p_pool.h"

namespace vx::detect {

class P2p final : public Policy {
 public:
  P2p(const vrrp::Settings& with, const Address& own, P2pPool& pool, Listener& telling,
      vrrp::AdvertSchedule& advert_schedule);
  ~P2p() override { stand_by(); }

  void serve(TimePoint lease_end, bool leaving) override;
  void stand_by() override;
  void follow(const Address& active, const vrrp::Advert& advert, TimePoint now) override;
  void reconfigure() override;
  void resigned(const Address& router) override;
  void review(const vrrp::PeerTable& peers, TimePoint now) override;

  std::optional<Duration> watch_interval() const override;
  std::optional<uint32_t> deciding_session() const override;
  std::optional<std::string> warning(TimePoint now) const override;
  std::vector<SessionReport> sessions() const override;
  std::optional<Address> critical_backup() const override;

 private:
  bool is_up(const Address& peer) const;
  std::set<Address> wanted_peers() const;
  void read_table();
  void select();

  Address own_;
  P2pPool& pool_;
  std::vector<vrrp::Candidate> configured_;  // The others in `p2p_peers`, best first.
  std::optional<vrrp::Candidate> best_heard_;

  Deadline lease_end_;             // While Active.
  std::optional<Address> active_;  // While Backup.
  std::set<Address> joined_;
  bool is_immediate_ = false;  // As a Backup, it waits no skew.
  Deadline down_since_;        // When the Critical BFD Session went down.
};

}  // namespace vx::detect

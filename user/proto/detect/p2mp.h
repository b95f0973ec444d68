// Implements draft-ietf-rtgwg-vrrp-p2mp-bfd for one virtual router, which is the head while Active
// and a tail while Backup.
#pragma once

#include "proto/detect/p2mp_pool.h"

namespace vx::detect {

class P2mp final : public Policy {
 public:
  P2mp(const vrrp::Settings& with, const Address& own, P2mpPool& pool, Listener& telling,
       vrrp::AdvertSchedule& advert_schedule)
      : Policy(with, telling, advert_schedule), own_(own), pool_(pool) {}
  ~P2mp() override { stand_by(); }

  void serve(TimePoint lease_end, bool leaving) override;
  void set_quiet(bool is_quiet) override { is_quiet_ = is_quiet; }
  void stand_by() override;
  void follow(const Address& active, const vrrp::Advert& advert, TimePoint now) override;
  void reconfigure() override;

  std::optional<Duration> watch_interval() const override;
  std::optional<std::string> warning(TimePoint now) const override;
  std::vector<SessionReport> sessions() const override;

 private:
  void stop_watching();

  Address own_;
  P2mpPool& pool_;
  bool serving_ = false;
  bool is_quiet_ = false;
  std::optional<Address> active_;  // The head that this router is a tail of.
  TimePoint last_up_;  // When the tail was last Up, or else when it began to follow this head.
};

}  // namespace vx::detect

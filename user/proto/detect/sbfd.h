// Implements draft-nser-vrrp-sbfd for one virtual router, which is a reflector while Active and an
// initiator while Backup.
#pragma once

#include "proto/detect/sbfd_pool.h"

namespace vx::detect {

class Sbfd final : public Policy {
 public:
  Sbfd(const vrrp::Settings& with, SbfdPool& pool, Listener& telling,
       vrrp::AdvertSchedule& advert_schedule)
      : Policy(with, telling, advert_schedule), pool_(pool) {}
  ~Sbfd() override { stand_by(); }

  void serve(TimePoint lease_end, bool leaving) override;
  void stand_by() override;
  void follow(const Address& active, const vrrp::Advert& advert, TimePoint now) override;
  void reconfigure() override;

  std::optional<uint32_t> followed_discriminator() const override;
  std::optional<uint32_t> discriminator() const override { return reflector_; }
  std::optional<Duration> watch_interval() const override;
  std::optional<uint32_t> deciding_session() const override;
  std::optional<std::string> warning(TimePoint now) const override;

  std::vector<SessionReport> sessions() const override;

 private:
  void stop_watching();

  SbfdPool& pool_;

  std::optional<uint32_t> reflector_;       // SBFD_My_Discriminator, while Active.
  std::optional<SbfdPool::Target> target_;  // Holds SBFD_Your_Discriminator, while Backup.
  std::optional<Address> active_;
  TimePoint following_since_;
  TimePoint offer_ends_;  // When the last type 2 advert goes stale.
  bool was_up_ = false;   // Whether the session was Up at the previous advert.
};

}  // namespace vx::detect

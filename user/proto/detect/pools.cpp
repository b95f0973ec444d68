#include "proto/detect/pools.h"

#include "proto/detect/p2mp.h"
#include "proto/detect/p2p.h"
#include "proto/detect/sbfd.h"

namespace vx::detect {

std::unique_ptr<Policy> Pools::make_detector(const vrrp::Settings& settings,
                                             Policy::Listener& listener) {
  switch (settings.detect) {
    case vrrp::Detect::sbfd:
      return std::make_unique<Sbfd>(settings, sbfd_, listener, advert_schedule_);
    case vrrp::Detect::p2p:
      return std::make_unique<P2p>(settings, own_, p2p_, listener, advert_schedule_);
    case vrrp::Detect::p2mp:
      return std::make_unique<P2mp>(settings, own_, p2mp_, listener, advert_schedule_);
    case vrrp::Detect::none:
      break;
  }
  return nullptr;
}

void Pools::observe(uint32_t id, const bfd::Observation& seen, TimePoint now) {
  sbfd_.observe(id, seen, now);
  p2p_.observe(id, seen, now);
  p2mp_.observe(id, seen, now);
}

void Pools::report_tampering(uint32_t id, TimePoint now) const {
  sbfd_.report_tampering(id, now);
  p2p_.report_tampering(id, now);
  p2mp_.report_tampering(id, now);
}

}  // namespace vx::detect

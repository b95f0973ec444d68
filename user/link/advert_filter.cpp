#include "link/advert_filter.h"

#include <algorithm>
#include <optional>

#include "state/maps/router_key.h"

namespace vx {

AdvertFilterEntry::AdvertFilterEntry(const BpfObject& object, const vrrp::Settings& settings,
                                     uint32_t ifindex)
    : object_(object), settings_(settings), key_(key_of(settings, ifindex)) {
  reconfigure();
  object_.own_adverts().set(key_, {});
}

Deadline AdvertFilterEntry::last_arrival() const {
  const uint64_t last_ns = object_.own_adverts().get(key_).value_or(vx_arrival{}).last_ns;
  return last_ns == 0 ? std::nullopt : Deadline(time_from_kernel(last_ns));
}

void AdvertFilterEntry::reconfigure() {
  uint32_t least_ttl = wire::kOnLinkTtl - settings_.max_hops;
  if (settings_.tolerates_default_hop_limit())
    least_ttl = std::min<uint32_t>(least_ttl, wire::kDefaultHopLimit);
  object_.vrids().set(key_, {least_ttl, static_cast<uint32_t>(settings_.version),
                             settings_.auth && settings_.auth->enforces()});
}

AdvertFilterEntry::~AdvertFilterEntry() {
  object_.vrids().erase(key_);
  object_.own_adverts().erase(key_);
}

}  // namespace vx

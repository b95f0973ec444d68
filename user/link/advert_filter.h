// One router's entries in the kernel's advert filter.
#pragma once

#include "proto/vrrp/settings.h"
#include "state/maps/bpf_object.h"

namespace vx {

/// While this object exists, the filter passes the router's valid adverts without a rate limit.
class AdvertFilterEntry : Immovable {
 public:
  /// `settings` must outlive this.
  AdvertFilterEntry(const BpfObject& object, const vrrp::Settings& settings, uint32_t ifindex);
  ~AdvertFilterEntry();

  /// The settings have changed.
  void reconfigure();
  /// When the newest advert of an Active was put in the socket's queue.
  Deadline last_arrival() const;

 private:
  const BpfObject& object_;
  const vrrp::Settings& settings_;
  vx_router_key key_;
};

}  // namespace vx

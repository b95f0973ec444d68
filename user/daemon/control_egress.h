// Keeps one link's adverts and BFD out of its shaper's queue, where a wait would look like this
// host's death: by a priority that the shaper lets through, or else by the bypass.
#pragma once

#include "daemon/services.h"
#include "offload/bypass.h"

namespace vx::daemon {

class ControlEgress : Immovable {
 public:
  ControlEgress(const Services& services, uint32_t ifindex)
      : services_(services), ifindex_(ifindex) {}
  ~ControlEgress() { services_.object.egress().erase(ifindex_); }

  /// The way into the bypass is the egress hook. True if the priority has changed.
  bool update(const net::Link& link, const net::LinkTraits& traits, bool has_egress_hook);

  uint32_t priority() const { return value_.priority; }
  /// 0 if it is not in use.
  uint32_t bypass_ifindex() const { return value_.bypass_ifindex; }
  const std::optional<std::string>& warning() const { return warning_; }

 private:
  void use_bypass(const std::string& shaped);

  const Services& services_;
  uint32_t ifindex_;
  vx_egress value_{};
  std::shared_ptr<offload::Bypass> bypass_;
  std::string bypass_error_;
  TimePoint retry_at_;
  std::optional<std::string> warning_;
};

}  // namespace vx::daemon

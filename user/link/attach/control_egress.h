// Keeps one link's adverts and BFD out of its shaper's queue. If they waited there, the peer would
// conclude that this host had died. It uses a priority that the shaper lets through, or else the
// bypass.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "link/attach/bypass.h"
#include "link/link_traits.h"
#include "state/maps/bpf_object.h"
#include "sys/clock.h"

namespace vx {

class ControlEgress : Immovable {
 public:
  ControlEgress(const Clock& clock, const BpfObject& object, Bypass& bypass, uint32_t ifindex)
      : clock_(clock), map_(object.egress()), bypass_(bypass), ifindex_(ifindex) {}
  ~ControlEgress() { map_.erase(ifindex_); }

  /// The bypass needs our egress program. `chosen` is the configuration's `packet_priority`. True
  /// if the priority has changed.
  bool update(const Link& link, const LinkTraits& traits, bool has_egress_program,
              std::optional<uint32_t> chosen);

  uint32_t priority() const { return value_.priority; }
  /// Returns 0 if the bypass is not in use.
  uint32_t bypass_ifindex() const { return value_.bypass_ifindex; }
  const std::optional<std::string>& warning() const { return warning_; }

 private:
  void use_bypass(const std::string& shaped);

  const Clock& clock_;
  Map<uint32_t, vx_egress> map_;
  Bypass& bypass_;
  uint32_t ifindex_;
  vx_egress value_{};
  std::shared_ptr<Resource> bypass_use_;
  std::string bypass_error_;
  TimePoint retry_at_;
  std::optional<std::string> warning_;
};

}  // namespace vx

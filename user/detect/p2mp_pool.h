// The multipoint sessions of one local address. Virtual routers share them: one head for all that
// are Active, and one tail for all that follow the same Active. Only a router makes a tail, never a
// BFD packet, which bounds their number (RFC 8562 section 8).
#pragma once

#include <map>

#include "bfd/multipoint.h"
#include "detect/datapath.h"
#include "detect/policy.h"

namespace vx::detect {

/// The last 32 bits of the address that an Active advertises from (draft-ietf-rtgwg-vrrp-p2mp-bfd
/// section 2). There can be no session if they are zero.
inline uint32_t head_discriminator(const Address& address) { return get32(address.mapped(), 12); }

class P2mpPool {
 public:
  using Member = vrrp::Detector::Listener*;

  struct Wish {
    bfd::Timing timing;
    TimePoint lease_end;
    uint8_t vrid = 0;  // If the head may send from this router's virtual MAC.
  };

  P2mpPool(Datapath& datapath, const Address& own) : datapath_(datapath), own_(own) {}

  /// Both take effect in `settle`.
  void serve(Member member, const Wish& wish);
  void stop_serving(Member member);
  const std::optional<bfd::Head>& head() const { return head_; }

  /// The head may also send from any of the member's virtual `addresses`, which a second call
  /// replaces.
  void watch(Member member, const Address& head, const std::vector<Prefix>& addresses);
  void stop_watching(Member member, const Address& head);
  const bfd::Tail& tail(const Address& head) const { return tails_.at(head).machine; }

  void observe(uint32_t id, const bfd::Observation& seen, TimePoint now);
  /// Returns when it should be called next.
  Deadline settle(TimePoint now);
  void report_tampering(uint32_t id, TimePoint now) const;
  bool has_head() const { return head_.has_value(); }

 private:
  struct Watch {
    uint32_t id;
    bfd::Tail machine;
    std::map<Member, std::vector<Address>> members;
  };

  void inherit_head();
  void publish_head(const bfd::Head& head);

  Datapath& datapath_;
  Address own_;
  std::map<Member, Wish> servers_;
  uint32_t head_id_ = 0;
  std::optional<bfd::Head> head_;
  std::optional<bfd::Orders> published_;
  std::map<Address, Watch> tails_;
};

}  // namespace vx::detect

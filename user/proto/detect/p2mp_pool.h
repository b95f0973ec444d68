// The multipoint sessions of one local address. Virtual routers share them: there is one head for
// all Active routers, and one tail for all routers that follow the same Active. A tail is created
// only for a router and never by a received BFD packet, which bounds the number of tails (RFC 8562
// section 8).
#pragma once

#include <map>

#include "proto/bfd/multipoint.h"
#include "proto/detect/datapath.h"
#include "proto/detect/policy.h"

namespace vx::detect {

/// The last 32 bits of the address that an Active advertises from (draft-ietf-rtgwg-vrrp-p2mp-bfd
/// section 2). There can be no session if they are zero.
inline uint32_t head_discriminator(const Address& address) { return get32(address.mapped(), 12); }

class P2mpPool {
 public:
  struct ClientRequest {
    bfd::Timing timing;
    TimePoint lease_end;
    uint8_t vrid = 0;  // Not 0 if the head may send from this router's virtual MAC.
  };

  P2mpPool(Datapath& datapath, const Address& own) : datapath_(datapath), own_(own) {}

  /// Both take effect in `settle`.
  void serve(Member member, const ClientRequest& request);
  void stop_serving(Member member);
  const std::optional<bfd::Head>& head() const { return head_; }

  /// Adds the member to the tail of `head`. The tail also accepts packets from the member's virtual
  /// `addresses`, and a second call replaces those.
  void watch(Member member, const Address& head, const std::vector<Prefix>& addresses);
  void stop_watching(Member member, const Address& head);
  const bfd::Tail& tail(const Address& head) const { return tails_.at(head).machine; }
  uint32_t id_of_tail(const Address& head) const { return tails_.at(head).id; }

  void observe(uint32_t id, const bfd::Observation& seen, TimePoint now);
  /// Returns when it should be called next.
  Deadline settle(TimePoint now);
  void report_tampering(uint32_t id, TimePoint now) const;
  bool has_head() const { return head_.has_value(); }

 private:
  struct Watch {
    uint32_t id;
    bfd::Tail machine;
    ByMember<std::vector<Address>> members;
  };

  void inherit_head();
  void publish_head(const bfd::Head& head);

  Datapath& datapath_;
  Address own_;
  ByMember<ClientRequest> servers_;
  uint32_t head_id_ = 0;
  std::optional<bfd::Head> head_;
  std::optional<bfd::SessionConfig> published_;
  std::map<Address, Watch> tails_;
};

}  // namespace vx::detect

// Adds and removes virtual addresses on the host, and sets how often all of them are renewed.
#pragma once

#include "link/link_cache.h"
#include "sys/loop.h"

namespace vx {

class HostAddresses : Immovable {
 public:
  HostAddresses(Loop& loop, Netlink& netlink, LinkCache& links)
      : loop_(loop), netlink_(netlink), links_(links) {}

  /// Sets the number of addresses in the whole configuration.
  void set_count(size_t count);
  /// How often the lifetime of an address is renewed.
  Duration renewal_period() const { return renewal_period_; }
  /// Whether a transition should leave work that can wait to a task, because the loop is busy. With
  /// few addresses this is never true, so that a pause of the host cannot change the order of the
  /// steps.
  bool is_hurried() const { return has_many_ && loop_.is_busy(); }

  void refresh() { links_.update(); }
  const LinkAddress* find(uint32_t ifindex, const Address& address) const;
  bool is_link_up(uint32_t ifindex) const;

  /// As Netlink::add_address. Returns 0 or an errno.
  int add(uint32_t ifindex, const Prefix& prefix, std::chrono::seconds lifetime,
          const AddressOptions& options);
  /// Returns 0 or an errno, and succeeds if it is not there.
  int remove(uint32_t ifindex, const Address& address);

 private:
  Loop& loop_;
  Netlink& netlink_;
  LinkCache& links_;
  Duration renewal_period_{};
  bool has_many_ = false;
};

}  // namespace vx

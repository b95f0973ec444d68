// The addresses of one network interface. There may be thousands, so they are also kept sorted.
#pragma once

#include <algorithm>
#include <ranges>
#include <vector>

#include "proto/base/address.h"

namespace vx {

/// The IFA_PROTO that marks the addresses we add: VRRP's protocol number.
constexpr uint8_t kOurAddressProtocol = 112;

struct LinkAddress {
  Prefix prefix;
  bool usable = false;     // Not tentative, and not a duplicate.
  bool secondary = false;  // IPv4: not the first of its subnet. IPv6: temporary.
  bool ours = false;       // Added by this daemon, or by an earlier one.
  bool permanent = false;  // It has no lifetime.

  bool operator==(const LinkAddress&) const = default;
};

/// Iteration gives the oldest first.
class LinkAddresses {
 public:
  auto begin() const { return by_age_.begin(); }
  auto end() const { return by_age_.end(); }
  bool empty() const { return by_age_.empty(); }

  /// An IPv4 address can be there with several prefix lengths. This finds the oldest.
  const LinkAddress* find(const Address& address) const {
    const auto found = std::ranges::lower_bound(by_address_, address, {}, address_of);
    return found != by_address_.end() && address_of(*found) == address ? &*found : nullptr;
  }

  /// Adds it, or replaces the one with the same prefix. Returns false if that changes nothing.
  bool set(const LinkAddress& address) {
    const auto same = std::ranges::equal_range(by_address_, address_of(address), {}, address_of);
    const auto known = std::ranges::find(same, address.prefix, &LinkAddress::prefix);
    if (known == same.end()) {
      by_address_.insert(known, address);
      by_age_.push_back(address);
      return true;
    }
    if (*known == address) return false;
    // The kernel completes its report of an address soon after it is added, so start at the end.
    auto newest_first = std::views::reverse(by_age_);
    *std::ranges::find(newest_first, *known) = address;
    *known = address;
    return true;
  }

  void erase(const Prefix& prefix) {
    const auto same = std::ranges::equal_range(by_address_, prefix.address, {}, address_of);
    const auto known = std::ranges::find(same, prefix, &LinkAddress::prefix);
    if (known == same.end()) return;
    by_age_.erase(std::ranges::find(by_age_, *known));
    by_address_.erase(known);
  }

 private:
  static const Address& address_of(const LinkAddress& entry) { return entry.prefix.address; }

  std::vector<LinkAddress> by_age_;
  std::vector<LinkAddress> by_address_;
};

}  // namespace vx

#include "vip/host_addresses.h"

#include <algorithm>

namespace vx {
namespace {

constexpr size_t kFewAddresses = 16;

}  // namespace

void HostAddresses::set_count(size_t count) {
  renewal_period_ = std::max<Duration>(2s, count * 10ms);  // At most a hundred renewals a second.
  has_many_ = count > kFewAddresses;
}

const LinkAddress* HostAddresses::find(uint32_t ifindex, const Address& address) const {
  const Link* link = links_.find(ifindex);
  return link ? link->find(address) : nullptr;
}

bool HostAddresses::is_link_up(uint32_t ifindex) const {
  const Link* link = links_.find(ifindex);
  return link && link->up;
}

int HostAddresses::add(uint32_t ifindex, const Prefix& prefix, std::chrono::seconds lifetime,
                       const AddressOptions& options) {
  const Link* link = links_.find(ifindex);
  if (!link) return ENODEV;
  const int code = netlink_.add_address(*link, prefix, lifetime, options);
  if (code == 0 && prefix.address.family() == Family::ipv6 && !options.is_static)
    links_.note_added(ifindex, prefix);
  return code;
}

int HostAddresses::remove(uint32_t ifindex, const Address& address) {
  refresh();
  const LinkAddress* found = find(ifindex, address);
  return found ? netlink_.remove_address(*links_.find(ifindex), *found) : 0;
}

}  // namespace vx

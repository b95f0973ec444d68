#include "os/netlink/xdp_features.h"

#include <linux/genetlink.h>

#include "os/netlink/netlink_socket.h"

namespace vx::os {

std::optional<bool> offers_native_xdp(uint32_t ifindex) {
  // From linux/netdev.h, which the headers of Linux 6.1 lack.
  constexpr uint8_t kGetDevice = 1;
  constexpr int kIfindexAttribute = 1;
  constexpr int kFeaturesAttribute = 3;
  constexpr uint64_t kBasicActions = 1;

  NetlinkSocket netlink(NETLINK_GENERIC);
  const Message lookup = make_request(GENL_ID_CTRL, 0, genlmsghdr{CTRL_CMD_GETFAMILY, 1});
  check_libnl(nla_put_string(lookup.get(), CTRL_ATTR_FAMILY_NAME, "netdev"));
  uint16_t family = 0;
  netlink.request(lookup, [&](const nlmsghdr& message) {
    if (const nlattr* id = Reply<genlmsghdr>(message).find(CTRL_ATTR_FAMILY_ID))
      family = nla_get_u16(id);
  });
  if (family == 0) return std::nullopt;

  const Message request = make_request(family, 0, genlmsghdr{kGetDevice, 1});
  check_libnl(nla_put_u32(request.get(), kIfindexAttribute, ifindex));
  std::optional<bool> offers;
  netlink.request(request, [&](const nlmsghdr& message) {
    if (const nlattr* features = Reply<genlmsghdr>(message).find(kFeaturesAttribute))
      offers = (nla_get_u64(features) & kBasicActions) != 0;
  });
  return offers;
}

}  // namespace vx::os

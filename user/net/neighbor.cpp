#include "net/neighbor.h"

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include <algorithm>

namespace vx::net {
namespace {

// With no route through a gateway the peer is taken to be on the link.
Address next_hop(Netlink& netlink, uint32_t ifindex, const Address& peer) {
  const rtmsg header{.rtm_family = socket_family(peer.family()),
                     .rtm_dst_len = address_bits(peer.family())};
  const Message request = make_request(RTM_GETROUTE, 0, header);
  put_address(request, RTA_DST, peer);
  check_libnl(nla_put_u32(request.get(), RTA_OIF, ifindex));
  Address hop = peer;
  netlink.request(request, [&](const nlmsghdr& message) {
    const ByteView gateway = Reply<rtmsg>(message).bytes(RTA_GATEWAY);
    if (!gateway.empty()) hop = Address(gateway);
  });
  return hop;
}

Message neighbor_request(int type, int flags, ndmsg header, const Address& address) {
  header.ndm_family = socket_family(address.family());
  Message request = make_request(type, flags, header);
  put_address(request, NDA_DST, address);
  return request;
}

std::optional<Mac> neighbor_mac(Netlink& netlink, uint32_t ifindex, const Address& hop) {
  const auto index = static_cast<int>(ifindex);
  std::optional<Mac> mac;
  uint16_t state = NUD_NONE;
  const auto read = [&](const nlmsghdr& message) {
    const Reply<ndmsg> reply(message);
    state = reply->ndm_state;
    const ByteView bytes = reply.bytes(NDA_LLADDR);
    if (bytes.size() == Mac{}.size()) std::ranges::copy(bytes, mac.emplace().begin());
  };
  netlink.request(neighbor_request(RTM_GETNEIGH, 0, {.ndm_ifindex = index}, hop), read);

  // Only for these states: NTF_USE would turn a permanent entry into an ordinary one.
  if (state == NUD_NONE || (state & (NUD_STALE | NUD_FAILED)) != 0) {
    const ndmsg use{.ndm_ifindex = index, .ndm_flags = NTF_USE};
    netlink.request(neighbor_request(RTM_NEWNEIGH, NLM_F_CREATE, use, hop));
  }
  return mac;
}

}  // namespace

std::optional<NextHop> find_next_hop(Netlink& netlink, uint32_t ifindex, const Address& peer) {
  const Address hop = next_hop(netlink, ifindex, peer);
  const auto mac = neighbor_mac(netlink, ifindex, hop);
  return mac ? std::optional(NextHop{*mac, hop != peer}) : std::nullopt;
}

}  // namespace vx::net

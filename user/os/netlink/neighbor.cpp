// The kernel's neighbours, and the MAC that frames for a peer go to.

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <optional>

#include "os/netlink/linux_netlink.h"
#include "os/socket/socket.h"

namespace vx::os {
namespace {

void query_route(NetlinkSocket& netlink, uint32_t ifindex, const Address& peer, unsigned flags,
                 const std::function<void(const Reply<rtmsg>&)>& read) {
  const rtmsg header{.rtm_family = socket_family(peer.family()),
                     .rtm_dst_len = address_bits(peer.family()),
                     .rtm_flags = flags};
  const Message request = make_request(RTM_GETROUTE, 0, header);
  put_address(request, RTA_DST, peer);
  check_libnl(nla_put_u32(request.get(), RTA_OIF, ifindex));
  netlink.request(request, [&](const nlmsghdr& message) { read(Reply<rtmsg>(message)); });
}

// If no route leads through a gateway, the peer is taken to be on the link. The matching table
// entry is asked for first, because a full look-up also has to choose a source among all the host's
// addresses.
Address next_hop(NetlinkSocket& netlink, uint32_t ifindex, const Address& peer) {
  bool is_direct = false;
  query_route(netlink, ifindex, peer, RTM_F_FIB_MATCH, [&](const Reply<rtmsg>& route) {
    is_direct = !route.find(RTA_GATEWAY) && !route.find(RTA_MULTIPATH) && !route.find(RTA_NH_ID);
  });
  Address hop = peer;
  if (is_direct) return hop;
  query_route(netlink, ifindex, peer, 0, [&](const Reply<rtmsg>& route) {
    if (const ByteView gateway = route.bytes(RTA_GATEWAY); !gateway.empty()) hop = Address(gateway);
  });
  return hop;
}

Message neighbor_request(int type, int flags, ndmsg header, const Address& address) {
  header.ndm_family = socket_family(address.family());
  Message request = make_request(type, flags, header);
  put_address(request, NDA_DST, address);
  return request;
}

std::optional<Mac> neighbor_mac(NetlinkSocket& netlink, uint32_t ifindex, const Address& hop) {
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

  // Ask the kernel to resolve the neighbour only in these states, because NTF_USE would turn a
  // permanent entry into an ordinary one.
  if (state == NUD_NONE || (state & (NUD_STALE | NUD_FAILED)) != 0) {
    const ndmsg use{.ndm_ifindex = index, .ndm_flags = NTF_USE};
    netlink.request(neighbor_request(RTM_NEWNEIGH, NLM_F_CREATE, use, hop));
  }
  return mac;
}

}  // namespace

std::optional<NextHopMac> LinuxNetlink::find_next_hop(const Link& link, const Address& peer,
                                                      bool may_be_on_link) {
  if (may_be_on_link && link.ethernet) {
    if (const auto mac = neighbor_mac(socket_, link.index, peer)) return NextHopMac{*mac};
  }
  const Address hop = next_hop(socket_, link.index, peer);
  const auto mac = link.ethernet ? neighbor_mac(socket_, link.index, hop) : Mac{};
  return mac ? std::optional(NextHopMac{*mac, hop != peer}) : std::nullopt;
}

std::optional<RouteTo> LinuxNetlink::find_route(const Address& address, uint32_t vrf) {
  std::optional<RouteTo> found;
  query_route(socket_, vrf, address, 0, [&](const Reply<rtmsg>& route) {
    const ByteView link = route.bytes(RTA_OIF);
    if (route->rtm_type != RTN_UNICAST || link.size() != sizeof(uint32_t)) return;
    RouteTo& to = found.emplace();
    std::memcpy(&to.ifindex, link.data(), link.size());
    if (const ByteView source = route.bytes(RTA_PREFSRC); !source.empty())
      to.source = Address(source);
  });
  return found;
}

std::vector<Neighbor> LinuxNetlink::list_neighbors(uint32_t ifindex) {
  const Message request = make_request(RTM_GETNEIGH, NLM_F_DUMP, ndmsg{});
  check_libnl(nla_put_u32(request.get(), NDA_IFINDEX, ifindex));
  std::vector<Neighbor> neighbors;
  socket_.request(request, [&](const nlmsghdr& message) {
    const Reply<ndmsg> reply(message);
    const ByteView address = reply.bytes(NDA_DST);
    const ByteView mac = reply.bytes(NDA_LLADDR);
    const ByteView cache = reply.bytes(NDA_CACHEINFO);
    nda_cacheinfo ages{};
    if ((reply->ndm_family != AF_INET && reply->ndm_family != AF_INET6) || address.empty() ||
        (reply->ndm_state & NUD_NOARP) != 0 || mac.size() != Mac{}.size() ||
        cache.size() < sizeof(ages))
      return;
    std::memcpy(&ages, cache.data(), sizeof(ages));
    // An entry that was made for the neighbour's own question has been updated, but not confirmed.
    Neighbor& neighbor = neighbors.emplace_back(
        Neighbor{.address = Address(address),
                 .silent_for = Centiseconds(std::min(ages.ndm_confirmed, ages.ndm_updated))});
    std::ranges::copy(mac, neighbor.mac.begin());
  });
  return neighbors;
}

}  // namespace vx::os

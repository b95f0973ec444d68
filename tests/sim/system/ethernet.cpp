#include "sim/system/ethernet.h"

#include <linux/if_ether.h>
#include <netinet/icmp6.h>

#include <algorithm>

namespace vx::sim {
namespace {

constexpr Duration kDelay = 100us;

Mac mac_at(ByteView frame, size_t offset) {
  Mac mac{};
  std::ranges::copy(frame.subspan(offset, mac.size()), mac.begin());
  return mac;
}

}  // namespace

Address own_address(size_t lan, size_t host, Family family) {
  if (family == Family::ipv6)
    return Address(octets(0xfe, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, lan, 0, host + 1));
  return Address(lan == 0 ? octets(192, 0, 2, host + 1) : octets(198, 51, 100, host + 1));
}

Mac own_mac(size_t lan, size_t host) { return octets(2, 0, 0, 0, lan, host + 1); }

void Ethernet::send(size_t from, ByteView frame) {
  if (ports[from].is_cut) return;
  if (std::exchange(learnt_.try_emplace(mac_at(frame, ETH_ALEN), kClient).first->second, from) !=
      from)
    changes++;
  const bool is_multicast = (frame[0] & 1U) != 0;
  if (is_multicast) overhear(frame);
  const auto only = is_multicast ? std::nullopt : port_of(mac_at(frame, 0));
  for (size_t to = 0; to < ports.size(); to++) {
    if (to == from || to != only.value_or(to) || ports[to].is_cut || deaf.contains({to, from}) ||
        world_.chance(loss_percent))
      continue;
    const Duration delay = kDelay + (jitter == 0s ? 0s : world_.between(0s, jitter));
    world_.at(world_.now() + delay,
              [this, to, copy = Bytes(frame.begin(), frame.end())] { ports[to].receive(copy); });
  }
}

std::optional<size_t> Ethernet::port_of(const Mac& mac) const {
  const auto found = learnt_.find(mac);
  return found == learnt_.end() ? std::nullopt : std::optional(found->second);
}

// A gratuitous ARP, or an unsolicited Neighbor Advertisement with its one option.
void Ethernet::overhear(ByteView frame) {
  const auto learn = [&](ByteView address, size_t mac_offset) {
    const Mac mac = mac_at(frame, mac_offset);
    if (std::exchange(client_cache[Address(address)], mac) != mac) changes++;
  };
  const uint16_t type = get16(frame, offsetof(ethhdr, h_proto));
  if (type == ETH_P_ARP && get32(frame, 28) == get32(frame, 38)) learn(frame.subspan(28, 4), 22);
  if (type == ETH_P_IPV6 && frame[20] == IPPROTO_ICMPV6 && frame[54] == ND_NEIGHBOR_ADVERT)
    learn(frame.subspan(62, 16), 80);
}

}  // namespace vx::sim

#include "sim/system/ethernet.h"

#include <linux/if_ether.h>
#include <net/if_arp.h>
#include <netinet/icmp6.h>

#include <algorithm>

#include "proto/arbiter/settings.h"
#include "proto/vrrp/advert.h"
#include "proto/wire/frames.h"

namespace vx::sim {
namespace {

constexpr Duration kDelay = 100us;

Mac mac_at(ByteView frame, size_t offset) {
  Mac mac{};
  std::ranges::copy(frame.subspan(offset, mac.size()), mac.begin());
  return mac;
}

uint16_t type_of(ByteView frame) { return get16(frame, offsetof(ethhdr, h_proto)); }

/// 0 unless the frame is IP.
uint8_t protocol_of(ByteView frame) {
  if (type_of(frame) == ETH_P_IP) return frame[ETH_HLEN + 9];
  return type_of(frame) == ETH_P_IPV6 ? frame[ETH_HLEN + 6] : 0;
}

bool is_for_lease(ByteView frame) {
  return protocol_of(frame) == IPPROTO_UDP &&
         get16(frame, ETH_HLEN + (type_of(frame) == ETH_P_IP ? 20 : 40)) == arbiter::kPort;
}

bool is_nd(ByteView frame, uint8_t type) {
  return protocol_of(frame) == IPPROTO_ICMPV6 && frame[54] == type;
}

Bytes arp_reply(ByteView request, const Mac& mac) {
  Bytes reply(request.begin(), request.begin() + ETH_HLEN + wire::kArpSize);
  std::ranges::copy(mac_at(request, ETH_ALEN), reply.begin());
  std::ranges::copy(mac, reply.begin() + ETH_ALEN);
  set16(reply, 20, ARPOP_REPLY);
  std::ranges::copy(mac, reply.begin() + 22);
  std::ranges::copy(request.subspan(38, 4), reply.begin() + 28);
  std::ranges::copy(request.subspan(22, 10), reply.begin() + 32);
  return reply;
}

Bytes neighbor_advert(ByteView solicitation, const Address& own, const Mac& mac) {
  const wire::IpHeader header{own, Address(solicitation.subspan(22, 16)), IPPROTO_ICMPV6};
  Bytes message{ND_NEIGHBOR_ADVERT, 0, 0, 0, 0x60, 0, 0, 0};
  append(message, own.bytes());
  set16(message, 2, wire::checksum(header, message));
  return wire::ip_frame(mac_at(solicitation, ETH_ALEN), mac, header, message);
}

}  // namespace

Address own_address(size_t lan, size_t host, Family family) {
  if (family == Family::ipv6)
    return Address(octets(0xfe, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, lan, 0, host + 1));
  return Address(lan == 0 ? octets(192, 0, 2, host + 1) : octets(198, 51, 100, host + 1));
}

size_t lan_of(const Address& own) {
  return own == own_address(0, own.bytes().back() - 1U, own.family()) ? 0 : 1;
}

Mac own_mac(size_t lan, size_t host) { return octets(2, 0, 0, 0, lan, host + 1); }

void Ethernet::send(size_t from, ByteView frame) {
  const bool is_from_host = from < ports.size();
  if (is_from_host && (ports[from].is_cut || ports[from].is_mute)) return;
  if (is_from_host && on_host_frame) on_host_frame(frame);
  if (std::exchange(learnt_.try_emplace(mac_at(frame, ETH_ALEN), kClient).first->second, from) !=
      from)
    changes++;
  const bool is_multicast = (frame[0] & 1U) != 0;
  constexpr size_t kAll = SIZE_MAX;
  const size_t only = is_multicast ? kAll : port_of(mac_at(frame, 0)).value_or(kAll);
  if (is_from_host && !ports[from].is_cut_from_bystanders) {
    if (is_multicast || only == kClient) overhear(frame);
    for (const size_t bystander : {kReference, kClient}) answer(bystander, frame);
  }
  for (size_t to = 0; to < ports.size(); to++) {
    if (to != from && (only == kAll || to == only) && passes(from, to, frame))
      carry(is_from_host, to, frame);
  }
}

void Ethernet::carry(bool is_from_host, size_t to, ByteView frame) {
  const Duration delay = kDelay + (jitter == 0s || !is_from_host ? 0s : world_.between(0s, jitter));
  auto deliver = [this, to, copy = Bytes(frame.begin(), frame.end())] { ports[to].receive(copy); };
  if (is_from_host && is_for_lease(frame) && world_.chance(duplicate_percent))
    world_.at(world_.now() + world_.between(0s, world_.chance(50) ? 10ms : 2s), deliver);
  world_.at(world_.now() + delay, std::move(deliver));
}

bool Ethernet::passes(size_t from, size_t to, ByteView frame) {
  if (ports[to].is_cut || ports[to].is_deaf) return false;
  if (from >= ports.size()) return !ports[to].is_cut_from_bystanders;
  if (blocks_adverts && protocol_of(frame) == vrrp::kProtocol) return false;
  if (blocks_bfd && protocol_of(frame) == IPPROTO_UDP && !is_for_lease(frame)) return false;
  return !deaf.contains({to, from}) && !world_.chance(loss_percent);
}

bool Ethernet::is_sound() const {
  return loss_percent == 0 && jitter == 0s && deaf.empty() && !blocks_adverts && !blocks_bfd &&
         std::ranges::all_of(ports, &Port::serves_bystanders);
}

void Ethernet::end_faults() {
  loss_percent = reference_loss_percent = duplicate_percent = 0;
  jitter = 0s;
  deaf.clear();
  blocks_adverts = blocks_bfd = false;
  for (Port& port : ports) port = {std::move(port.receive)};
  changes++;
}

std::optional<Bytes> answer_neighbor(size_t lan, size_t host, ByteView frame) {
  const bool is_arp = type_of(frame) == ETH_P_ARP && get16(frame, 20) == ARPOP_REQUEST;
  if (!is_arp && !is_nd(frame, ND_NEIGHBOR_SOLICIT)) return std::nullopt;
  const Address asked(is_arp ? frame.subspan(38, 4) : frame.subspan(62, 16));
  if (asked != own_address(lan, host, asked.family())) return std::nullopt;
  const Mac mac = own_mac(lan, host);
  return is_arp ? arp_reply(frame, mac) : neighbor_advert(frame, asked, mac);
}

void Ethernet::answer(size_t bystander, ByteView frame) {
  auto reply = answer_neighbor(number_, bystander, frame);
  if (!reply || (bystander == kReference && world_.chance(reference_loss_percent))) return;
  world_.at(world_.now() + kDelay,
            [this, bystander, copy = std::move(*reply)] { send(bystander, copy); });
}

std::optional<size_t> Ethernet::port_of(const Mac& mac) const {
  const auto found = learnt_.find(mac);
  return found == learnt_.end() ? std::nullopt : std::optional(found->second);
}

// A gratuitous ARP, an ARP reply, or a Neighbor Advertisement with its one option.
void Ethernet::overhear(ByteView frame) {
  const auto learn = [&](ByteView address, size_t mac_offset) {
    const Mac mac = mac_at(frame, mac_offset);
    if (std::exchange(client_cache[Address(address)], mac) != mac) changes++;
  };
  if (type_of(frame) == ETH_P_ARP &&
      (get32(frame, 28) == get32(frame, 38) || get16(frame, 20) == ARPOP_REPLY))
    learn(frame.subspan(28, 4), 22);
  if (is_nd(frame, ND_NEIGHBOR_ADVERT) && frame.size() >= 86) learn(frame.subspan(62, 16), 80);
}

}  // namespace vx::sim

#include "sim/system/host_kernel.h"

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_cls.h>
#include <netinet/in.h>

#include <algorithm>
#include <variant>

#include "proto/wire/frames.h"
#include "vrrp_xdp/token.h"

namespace vx::sim {
namespace {

// False if the NIC's filter drops the frame.
bool classify(const SimLink& on, BpfPacket& packet) {
  Mac to{};
  std::ranges::copy(packet.bytes().first(to.size()), to.begin());
  packet.pkt_type = to == on.link.mac ? PACKET_HOST : PACKET_OTHERHOST;
  if ((to[0] & 1U) != 0) packet.pkt_type = PACKET_MULTICAST;
  const auto passes = [&](const auto& macs) {
    return macs.contains(to) || macs.contains(std::nullopt);
  };
  return packet.pkt_type != PACKET_OTHERHOST || !on.lan || passes(on.mac_filter) ||
         passes(on.socket_macs);
}

}  // namespace

HostKernel::HostKernel(World& in, std::span<const std::unique_ptr<Ethernet>> lans, size_t number)
    : world(in), host(number), bpf(in), lans_(lans) {
  bpf.transmit = std::bind_front(&HostKernel::transmit, this);
  bpf.on_event = [this] { sockets.wake(); };
  for (size_t lan = 0; lan < lans.size(); lan++) add_lan_link(lan);
}

void HostKernel::close_sockets() {
  for (const auto& file : sockets.locks) file->is_locked = false;
  for (auto& [index, link] : links) link.socket_macs.clear();
  sockets = {};
  has_changed = true;
}

SimLink* HostKernel::find(uint32_t ifindex) {
  const auto found = links.find(ifindex);
  return found == links.end() ? nullptr : &found->second;
}

SimLink* HostKernel::find(const std::string& name) {
  for (auto& [index, link] : links) {
    if (link.link.name == name) return &link;
  }
  return nullptr;
}

SimLink& HostKernel::add_link(const std::string& name, uint32_t mtu) {
  SimLink& added = links[++last_id];
  added.link = {.index = last_id, .name = name, .kind = "veth", .ethernet = true, .mtu = mtu};
  return added;
}

void HostKernel::add_lan_link(size_t lan) {
  SimLink& added = add_link(lan_interface(lan), ETH_DATA_LEN);
  added.lan = lan;
  added.link.kind.clear();
  added.link.up = added.link.running = true;
  added.link.mac = own_mac(lan, host);
  notify(LinkEvent{added.link});
  for (const Family family : {Family::ipv4, Family::ipv6}) {
    const Prefix own{own_address(lan, host, family),
                     family == Family::ipv4 ? uint8_t{24} : uint8_t{64}};
    add_address(added, {.prefix = own, .usable = true, .permanent = true}, std::nullopt);
  }
  lans_[lan]->ports[host].receive = std::bind_front(&HostKernel::receive, this, added.link.index);
}

// As on Linux, its routes go without a notification.
void HostKernel::remove_link(uint32_t ifindex) {
  const auto removed = links.extract(ifindex);
  if (!removed) return;
  std::erase_if(routing, [&](const Routing& entry) {
    const Route* route = std::get_if<Route>(&entry);
    return route && route->interface == removed.mapped().link.name;
  });
  notify(LinkEvent{removed.mapped().link, true});
  if (const auto peer = links.extract(removed.mapped().peer))
    notify(LinkEvent{peer.mapped().link, true});
}

void HostKernel::add_address(SimLink& on, const LinkAddress& address, Deadline expiry) {
  const Address& added = address.prefix.address;
  if (!on.link.find(added)) on.link.addresses.set(address);
  notify(AddressEvent{on.link.index, address});
  if (!expiry) return;
  on.expiries[added] = *expiry;
  world.at(*expiry, [this, ifindex = on.link.index, added] {
    SimLink* link = find(ifindex);
    if (link && link->expiries[added] <= world.now()) remove_address(*link, added);
  });
}

void HostKernel::remove_address(SimLink& from, Address address) {
  const LinkAddress* found = from.link.find(address);
  if (!found) return;
  const LinkAddress removed = *found;
  from.link.addresses.erase(removed.prefix);
  notify(AddressEvent{from.link.index, removed, true});
}

void HostKernel::notify(const NetlinkEvent& event) {
  has_changed = true;
  for (const auto* subscriber : sockets.link_subscribers) (*subscriber)(event);
}

void HostKernel::notify_route_removal() const {
  for (const auto* subscriber : sockets.route_subscribers) (*subscriber)(FilterEvent{});
}

int HostKernel::run_tc(const SimLink& on, Direction direction, BpfPacket& packet) {
  int verdict = TC_ACT_UNSPEC;
  for (const LoadedProgram& program : on.tcx.at(static_cast<size_t>(direction))) {
    if (verdict == TC_ACT_UNSPEC) verdict = bpf.run(program, packet);
  }
  for (const SimLink::Filter& filter : on.filters.at(static_cast<size_t>(direction))) {
    if (verdict == TC_ACT_UNSPEC) verdict = bpf.run(filter.program, packet);
  }
  return verdict;
}

int HostKernel::probe_ingress(const SimLink& on, BpfPacket& packet) {
  bpf.is_being_probed = true;
  const int verdict = run_tc(on, Direction::ingress, packet);
  bpf.is_being_probed = false;
  return verdict;
}

void HostKernel::transmit(uint32_t ifindex, ByteView frame) {
  SimLink* from = find(ifindex);
  if (!from || !from->link.running) return;
  if (!from->lan) {
    put_on_wire(*from, frame);
    return;
  }
  BpfPacket packet(frame, ifindex);
  if (run_tc(*from, Direction::egress, packet) == TC_ACT_UNSPEC) put_on_wire(*from, packet.bytes());
}

void HostKernel::put_on_wire(SimLink& from, ByteView frame) {
  if (from.lan) {
    lans_[*from.lan]->send(host, frame);
    return;
  }
  const Duration wait(from.link.qdiscs.root == "tbf"
                          ? (frame.size() - VX_TOKEN_FREE_BYTES) * VX_TOKEN_NS_PER_BYTE
                          : 1000);
  from.shaper_free_at = std::max(from.shaper_free_at, world.now()) + wait;
  world.at(from.shaper_free_at,
           [this, to = from.peer, copy = Bytes(frame.begin(), frame.end())] { receive(to, copy); });
}

void HostKernel::receive(uint32_t ifindex, ByteView frame) {
  SimLink* on = find(ifindex);
  if (!bpf.is_on || !on || !on->link.running) return;
  BpfPacket packet(frame, ifindex);
  if (!classify(*on, packet)) return;

  const int at_xdp = on->xdp.id == 0 ? XDP_PASS : bpf.run(on->xdp, packet);
  if (at_xdp == XDP_TX) put_on_wire(*on, packet.bytes());
  if (at_xdp == XDP_DROP) follow_leases();
  if (at_xdp != XDP_PASS) return;

  const int at_tc = run_tc(*on, Direction::ingress, packet);
  if (at_tc == TC_ACT_SHOT) follow_leases();
  if (at_tc == TC_ACT_REDIRECT) transmit(packet.redirect_to, packet.bytes());
  if (at_tc != TC_ACT_UNSPEC) return;
  for (const auto* tap : sockets.taps) (*tap)(packet);
  if (!on->lan || packet.pkt_type == PACKET_OTHERHOST) return;
  if (const auto answer = answer_neighbor(*on->lan, host, frame)) transmit(ifindex, *answer);
  // The stack would answer the client, and so have to resolve it.
  const Mac client = own_mac(*on->lan, Ethernet::kClient);
  if (packet.pkt_type == PACKET_HOST &&
      std::ranges::equal(frame.subspan(ETH_ALEN, ETH_ALEN), client))
    neighbors.insert(own_address(*on->lan, Ethernet::kClient, Family::ipv4));
}

// A promise can open a gate, and its end can close one, with no system call.
void HostKernel::follow_leases() {
  if (!leases || leases->entries.empty()) return;
  const Duration uptime = bpf.uptime();
  size_t live = 0;
  Duration shortest = 1h;
  for (const auto& [key, entry] : leases->entries) {
    const Duration left = Duration(entry.value.front()) - uptime;
    if (left <= 0s) continue;
    live += std::hash<std::string>()(key);
    shortest = std::min(shortest, left);
  }
  has_changed |= std::exchange(live_leases_, live) != live;
  lease_timer_.set(world.now() + shortest * 100 / bpf.clock_percent + 2ns);
}

bool HostKernel::forwards(size_t lan, const Mac& mac) {
  const SimLink* on = find(lan_interface(lan));
  if (!bpf.is_on || !on || !on->link.running) return false;
  const wire::IpHeader header{own_address(lan, Ethernet::kClient, Family::ipv4),
                              own_address(1 - lan, Ethernet::kClient, Family::ipv4), IPPROTO_TCP};
  BpfPacket packet(wire::ip_frame(mac, own_mac(lan, Ethernet::kClient), header, Bytes(20)),
                   on->link.index);
  return classify(*on, packet) && probe_ingress(*on, packet) == TC_ACT_UNSPEC &&
         packet.pkt_type == PACKET_HOST;
}

bool HostKernel::answers_for(size_t lan, const Address& address) {
  const SimLink* on = find(lan_interface(lan));
  if (!bpf.is_on || !on || !on->link.running) return false;
  const Address client = own_address(lan, Ethernet::kClient, address.family());
  BpfPacket query(wire::address_query(address, client, own_mac(lan, Ethernet::kClient)),
                  on->link.index);
  const int verdict = probe_ingress(*on, query);
  if (verdict != TC_ACT_UNSPEC) return verdict == TC_ACT_REDIRECT;
  if (!on->link.find(address)) return false;
  // The stack would answer, unless our egress program stops it.
  BpfPacket answer(wire::announcement(address, on->link.mac), on->link.index);
  return run_tc(*on, Direction::egress, answer) == TC_ACT_UNSPEC;
}

bool HostKernel::accepts(size_t lan, const Address& address, const Mac& mac) {
  const SimLink* on = find(lan_interface(lan));
  if (!bpf.is_on || !on || !on->link.running || !on->link.find(address)) return false;
  const wire::IpHeader header{own_address(lan, Ethernet::kClient, address.family()), address,
                              IPPROTO_TCP};
  BpfPacket packet(wire::ip_frame(mac, own_mac(lan, Ethernet::kClient), header, Bytes(20)),
                   on->link.index);
  return classify(*on, packet) && probe_ingress(*on, packet) == TC_ACT_UNSPEC &&
         packet.pkt_type == PACKET_HOST;
}

}  // namespace vx::sim

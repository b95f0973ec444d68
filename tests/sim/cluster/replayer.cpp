#include "sim/cluster/replayer.h"

#include <linux/if_ether.h>
#include <netinet/in.h>

#include <algorithm>
#include <functional>

#include "proto/vrrp/advert.h"

namespace vx::sim {
namespace {

constexpr int kFramesInARound = 150;
constexpr size_t kArpTargetOffset = 38;

// Announcements are left out, because signing does not stop forged ARP or ND.
bool is_signed_kind(ByteView frame) {
  const uint16_t type = get16(frame, offsetof(ethhdr, h_proto));
  if (type == ETH_P_ARP)
    return Address(frame.subspan(kArpTargetOffset, 4)) == vrrp::multicast_group(Family::ipv4);
  const uint8_t protocol = frame[ETH_HLEN + (type == ETH_P_IP ? 9 : 6)];
  return protocol == vrrp::kProtocol || protocol == IPPROTO_UDP;
}

// Its packets from then may pass for new ones while it cannot answer, as docs/signing.md says.
bool has_been_slightly_ahead(const ClusterHost& host, const ClusterHost& reader) {
  const Duration least = &host == &reader ? 0s : auth::Settings{}.window(0s);
  return std::ranges::any_of(host.clock_errors, [&](Duration former) {
    const Duration ahead = former - reader.kernel().clock_error;
    return ahead > least && ahead < 1min;
  });
}

}  // namespace

Replayer::Replayer(Cluster& cluster) : cluster_(cluster) {
  for (size_t lan = 0; lan < kLans; lan++) {
    cluster.lans[lan]->on_host_frame = [this, lan](ByteView frame) {
      if (is_signed_kind(frame)) recorded_.push_back({lan, Bytes(frame.begin(), frame.end())});
    };
  }
}

// The frames go straight to the hosts. Misleading the switch is another thing that needs no key.
void Replayer::replay_for(Duration length) {
  World& world = cluster_.world;
  world.tell("a stranger replays and alters frames for " + to_string(length));
  const bool alters_all = std::ranges::any_of(cluster_.hosts, [&](const ClusterHost& host) {
    return std::ranges::any_of(cluster_.hosts,
                               std::bind_front(has_been_slightly_ahead, std::cref(host)));
  });
  for (int count = 0; count < kFramesInARound; count++) {
    Recorded chosen = world.one_of(recorded_);
    if (alters_all || world.chance(30)) chosen.frame.end()[-world.between(1, 28)] ^= 0x40U;
    world.at(world.now() + world.between(0s, length), [this, chosen = std::move(chosen)] {
      for (const Ethernet::Port& port : cluster_.lans[chosen.lan]->ports) {
        if (!port.is_cut) port.receive(chosen.frame);
      }
    });
  }
}

}  // namespace vx::sim

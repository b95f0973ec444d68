#include "sim/cluster/client.h"

#include <netinet/in.h>

#include "proto/wire/frames.h"
#include "proto/wire/neighbors.h"

namespace vx::sim {

void Client::send() {
  constexpr Duration kPatience = 8s;  // The least that Linux needs to give up a neighbour entry.
  const TimePoint now = cluster_.world.now();
  for (const PlannedRouter& router : cluster_.plan.routers) {
    const PlannedVip& vip = router.vips.front();
    Ethernet& lan = *cluster_.lans[vip.lan];
    const Address own = own_address(vip.lan, Ethernet::kClient, vip.address.family());
    const Mac mac = own_mac(vip.lan, Ethernet::kClient);
    TimePoint& ask_at = ask_at_[vip.address];
    const bool is_served = cluster_.server(vip).has_value();
    if ((!is_served && now >= ask_at) || ask_at == TimePoint{})
      lan.send(Ethernet::kClient, wire::neighbor_query(vip.address, own, mac, std::nullopt));
    if (is_served || now >= ask_at) ask_at = now + kPatience;
    if (const auto known = lan.client_cache.find(vip.address); known != lan.client_cache.end())
      lan.send(Ethernet::kClient,
               wire::ip_frame(known->second, mac, {own, vip.address, IPPROTO_TCP}, Bytes(20)));
  }
  timer_.set(now + kGap);
}

}  // namespace vx::sim

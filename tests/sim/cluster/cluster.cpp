#include "sim/cluster/cluster.h"

#include <algorithm>
#include <span>
#include <utility>

namespace vx::sim {
namespace {

// Only the first and the last address are tried, because those on one link share a gate.
bool takes_traffic(const ClusterHost& host, const PlannedRouter& router) {
  HostKernel& kernel = host.kernel();
  const auto accepts = [&](const PlannedVip& vip) {
    return kernel.accepts(vip.lan, vip.address, own_mac(vip.lan, host.number));
  };
  const PlannedVip& last = router.vips.back();
  return accepts(router.vips.front()) ||
         (router.vips.size() > 1 &&
          (accepts(last) || kernel.answers_for(last.lan, last.address))) ||
         (router.has_virtual_mac &&
          kernel.forwards(router.lan,
                          vrrp::virtual_mac(router.family, static_cast<uint8_t>(router.vrid))));
}

}  // namespace

Cluster::Cluster(uint32_t seed, bool has_arbiter)
    : world(seed),
      plan(Plan::draw(world, has_arbiter)),
      answers_(plan.hosts, std::vector<bool>(plan.routers.size())),
      owns_(answers_),
      owners_(plan.routers.size()) {
  for (size_t lan = 0; lan < kLans; lan++)
    lans.push_back(std::make_unique<Ethernet>(world, lan, plan.hosts + (has_arbiter ? 1 : 0)));
  for (const auto& lan : lans) {
    for (Ethernet::Port& port : lan->ports) port.receive = [](ByteView) {};
  }
  for (size_t host = 0; host < plan.hosts; host++) hosts.emplace_back(world, lans, plan, host);
  if (has_arbiter) arbiter = std::make_unique<ArbiterHost>(world, lans, plan.hosts);
}

bool Cluster::refresh() {
  const uint64_t lan_changes = lans[0]->changes + lans[1]->changes;
  bool has_changed = std::exchange(lan_changes_, lan_changes) != lan_changes;
  for (const ClusterHost& host : hosts) {
    if (!host.has_booted()) continue;
    HostKernel& kernel = host.kernel();
    kernel.has_changed |= std::exchange(kernel.bpf.has_had_event, false);
    if (!std::exchange(kernel.has_changed, false)) continue;
    has_changed = true;
    for (size_t router = 0; router < plan.routers.size(); router++) {
      const PlannedVip& vip = plan.routers[router].vips.front();
      answers_[host.number][router] = kernel.answers_for(vip.lan, vip.address);
      // A gate that a verdict has opened can close at any step, with no system call.
      kernel.has_changed |= answers(host.number, router) &&
                            !kernel.find(lan_interface(vip.lan))->link.find(vip.address);
      if (arbiter)
        owns_[host.number][router] =
            answers(host.number, router) || takes_traffic(host, plan.routers[router]);
    }
  }
  if (!has_changed) return false;
  for (size_t router = 0; router < plan.routers.size(); router++) {
    owners_[router].clear();
    for (size_t host = 0; host < plan.hosts; host++) {
      if (answers(host, router) && !lans[plan.routers[router].lan]->ports[host].is_cut)
        owners_[router].push_back(host);
    }
  }
  return true;
}

// The client sends to the MAC that was last announced, and the switch to where it last saw that
// MAC.
std::optional<size_t> Cluster::server(const PlannedVip& vip) {
  const Ethernet& lan = *lans[vip.lan];
  const auto mac = lan.client_cache.find(vip.address);
  const auto port = mac == lan.client_cache.end() ? std::nullopt : lan.port_of(mac->second);
  if (!port || !lan.ports[*port].serves_bystanders()) return std::nullopt;
  return hosts[*port].kernel().accepts(vip.lan, vip.address, mac->second) ? port : std::nullopt;
}

std::optional<size_t> Cluster::server(size_t router) {
  const std::vector<PlannedVip>& vips = plan.routers[router].vips;
  const auto first = server(vips.front());
  const auto is_same = [&](const PlannedVip& vip) { return server(vip) == first; };
  return std::ranges::all_of(std::span(vips).subspan(1), is_same) ? first : std::nullopt;
}

void Cluster::cut(size_t host, bool is_cut) {
  for (const auto& lan : lans) {
    lan->ports[host].is_cut = is_cut;
    lan->changes++;
  }
}

bool Cluster::is_network_sound() const { return std::ranges::all_of(lans, &Ethernet::is_sound); }

}  // namespace vx::sim

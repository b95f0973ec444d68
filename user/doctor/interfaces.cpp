// Which hook each interface would get, and whether its routers could run.

#include "daemon/link_warnings.h"
#include "daemon/readiness.h"
#include "doctor/finding.h"
#include "net/xdp_features.h"
#include "offload/attach.h"
#include "offload/bypass.h"
#include "offload/hooks.h"
#include "offload/pins.h"
#include "vrrp/tenancy.h"

namespace vx::doctor {
namespace {

constexpr uint32_t kLargestSafeMtu = 3498;  // With XDP's headroom, what fits a 4 KiB page.

std::string predict_hook(const net::Link& link, config::Attach wanted,
                         const std::filesystem::path& pin_dir) {
  if (wanted != config::Attach::tc && offload::open_our_program(link.xdp_program_id, pin_dir))
    return "XDP: it is attached already";
  if (const auto reason = offload::reason_for_tc(link, wanted)) return "TC: " + *reason;
  if (link.xdp_program_id != 0) return "TC: another XDP program is attached";
  // veth offers it only once a program is attached.
  const auto offers = link.kind == "veth" ? true : net::offers_native_xdp(link.index);
  if (offers == false) return "TC: the driver has no native XDP";
  if (link.mtu > kLargestSafeMtu)
    return fmt::format("XDP only if the driver takes it at MTU {}, or else TC", link.mtu);
  return offers ? "XDP: the driver has native XDP; TC if it refuses, as with too few queues"
                : "XDP if the driver takes it, or else TC; this kernel does not tell beforehand";
}

void examine_other_programs(net::Netlink& netlink, const net::Link& link,
                            const std::filesystem::path& pin_dir, Findings& findings) {
  for (const net::Direction direction : {net::Direction::ingress, net::Direction::egress}) {
    const auto first = offload::find_program_in_front(netlink, link, direction, pin_dir);
    if (!first) continue;
    const bool goes_first = offload::kernel_has_tcx();
    findings.push_back(
        {goes_first ? Grade::ok : Grade::warning, link.name,
         fmt::format(fmt::runtime(goes_first ? "{} is first on {}; vrrp-xdp goes in front of it"
                                             : "{} on {}, and what it accepts may bypass vrrp-xdp; "
                                               "give it a later priority"),
                     *first, to_string(direction))});
  }
  if (link.any_xdp_program_id != 0 &&
      !offload::open_our_program(link.any_xdp_program_id, pin_dir)) {
    findings.push_back({Grade::warning, link.name,
                        offload::describe_program(link.any_xdp_program_id) +
                            " runs at XDP, before vrrp-xdp; it must pass VRRP, BFD, ARP and ND, "
                            "and frames for the virtual MAC"});
  }
}

void examine_link(const net::Link& link, const net::LinkTraits& traits,
                  const config::Config& config, const std::filesystem::path& pin_dir,
                  Findings& findings) {
  const auto add = [&](Grade grade, const std::string& text) {
    findings.push_back({grade, link.name, text});
  };
  add(Grade::ok, "BFD would run at " + predict_hook(link, config.attach, pin_dir));
  if (traits.no_virtual_mac)
    add(Grade::ok, "routers would use its own MAC, since " + *traits.no_virtual_mac);
  const bool has_egress =
      link.ethernet && (offload::kernel_has_tcx() || link.ingress_qdisc != "ingress");
  if (link.ethernet && !has_egress)
    add(Grade::warning,
        fmt::format("its ingress qdisc has no egress hook, {}", offload::kWithoutEgress));
  const auto& shaped = traits.blind_shaper;
  if (shaped && !config.packet_priority && (shaped != link.name || !has_egress))
    add(Grade::warning, daemon::shaper_warning(*shaped));
}

void examine_routers(const std::vector<const vrrp::Settings*>& routers,
                     const net::Inventory& inventory, const net::LinkTraits& traits,
                     Findings& findings) {
  const std::set<Address> borrowed = daemon::borrowed_addresses(routers);
  std::set<std::string> said;
  for (const vrrp::Settings* router : routers) {
    if (const auto fault = daemon::find_any_fault(*router, inventory, borrowed)) {
      findings.push_back({Grade::problem, router->interface,
                          fmt::format("{} would be in fault: {}", router->name, *fault)});
    }
    const auto warning = daemon::bond_warning(*router, traits);
    if (warning && said.insert(*warning).second)
      findings.push_back({Grade::warning, router->interface, *warning});
  }
}

}  // namespace

void examine_interfaces(const config::Config& config, const std::filesystem::path& pin_dir,
                        Findings& findings) {
  net::Netlink netlink;
  const net::Inventory inventory(netlink);
  std::map<std::string, std::vector<const vrrp::Settings*>> used;
  for (const vrrp::Settings& router : config.routers) {
    used[router.interface].push_back(&router);
    for (const std::string& other : other_interfaces(router)) {
      if (tracks(router, other) || inventory.find(other)) used.try_emplace(other);
    }
  }
  for (const auto& [index, link] : inventory.links()) {
    if (config.routers.empty() && link.ethernet && !offload::is_private(link))
      used.try_emplace(link.name);
  }
  for (const auto& [name, routers] : used) {
    const net::Link* link = inventory.find(name);
    if (!link) {
      findings.push_back({Grade::problem, name, "there is no such interface"});
      continue;
    }
    const net::LinkTraits traits = inventory.traits(*link);
    if (link->ethernet || link->tunnel) {
      examine_link(*link, traits, config, pin_dir, findings);
      examine_other_programs(netlink, *link, pin_dir, findings);
    }
    examine_routers(routers, inventory, traits, findings);
  }
}

}  // namespace vx::doctor

// Finds out which attach point each interface would use, and whether its routers could run.

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "app/doctor/finding.h"
#include "link/attach/bpf_attachment.h"
#include "link/attach/bypass.h"
#include "link/link_warnings.h"
#include "link/readiness.h"
#include "os/linux_system.h"
#include "os/netlink/xdp_features.h"
#include "proto/vrrp/vip_config.h"

namespace vx::doctor {
namespace {

constexpr uint32_t kLargestSafeMtu = 3498;  // With XDP's headroom, what fits a 4 KiB page.

std::string predict_attach_point(const Link& link, config::Attach wanted,
                                 const PinDirectory& pins) {
  if (wanted != config::Attach::tc && pins.open_our_program(link.xdp_program_id))
    return "XDP: it is attached already";
  if (const auto reason = reason_for_tc(link, wanted)) return "TC: " + *reason;
  if (link.xdp_program_id != 0) return "TC: another XDP program is attached";
  // veth reports native XDP only once a program is attached, so it is not asked.
  const auto offers = link.kind == "veth" ? true : os::offers_native_xdp(link.index);
  if (offers == false) return "TC: the driver has no native XDP";
  if (link.mtu > kLargestSafeMtu)
    return fmt::format("XDP only if the driver takes it at MTU {}, or else TC", link.mtu);
  return offers ? "XDP: the driver has native XDP; TC if it refuses, as with too few queues"
                : "XDP if the driver takes it, or else TC; this kernel does not tell beforehand";
}

void examine_other_programs(TrafficControl& tc, const Link& link, const PinDirectory& pins,
                            Findings& findings) {
  for (const Direction direction : {Direction::ingress, Direction::egress}) {
    const auto first = find_program_in_front(tc, pins, link, direction);
    if (!first) continue;
    const bool goes_first = os::kernel_has_tcx();
    findings.push_back(
        {goes_first ? Grade::ok : Grade::warning, link.name,
         fmt::format(fmt::runtime(goes_first ? "{} is first on {}; vrrp-xdp goes in front of it"
                                             : "{} on {}, and what it accepts may bypass vrrp-xdp; "
                                               "give it a later priority"),
                     *first, to_string(direction))});
  }
  if (link.any_xdp_program_id != 0 && !pins.open_our_program(link.any_xdp_program_id)) {
    findings.push_back({Grade::warning, link.name,
                        pins.describe_program(link.any_xdp_program_id) +
                            " runs at XDP, before vrrp-xdp; it must pass VRRP, BFD, ARP and ND, "
                            "and frames for the virtual MAC"});
  }
}

void examine_link(const Link& link, const LinkTraits& traits, const config::Config& config,
                  const PinDirectory& pins, Findings& findings) {
  const auto add = [&](Grade grade, const std::string& text) {
    findings.push_back({grade, link.name, text});
  };
  add(Grade::ok, "BFD would run at " + predict_attach_point(link, config.attach, pins));
  if (traits.no_virtual_mac)
    add(Grade::ok, "routers would use its own MAC, since " + *traits.no_virtual_mac);
  const bool has_egress =
      link.ethernet && (os::kernel_has_tcx() || link.qdiscs.ingress != "ingress");
  if (link.ethernet && !has_egress)
    add(Grade::warning, fmt::format("its ingress qdisc has no egress hook, {}", kWithoutEgress));
  const auto& shaped = traits.priority_ignoring_shaper;
  if (shaped && !config.packet_priority && (shaped != link.name || !has_egress))
    add(Grade::warning, shaper_warning(*shaped));
}

void examine_routers(const std::vector<const vrrp::Settings*>& routers, const LinkCache& links,
                     const LinkTraits& traits, Findings& findings) {
  const std::set<Address> unowned = unowned_vips(routers);
  std::set<std::string> said;
  for (const vrrp::Settings* router : routers) {
    if (const auto fault = find_any_fault(*router, links, unowned)) {
      findings.push_back({Grade::problem, router->interface,
                          fmt::format("{} would be in fault: {}", router->name, *fault)});
    }
    const auto warning = bond_warning(*router, traits);
    if (warning && said.insert(*warning).second)
      findings.push_back({Grade::warning, router->interface, *warning});
  }
}

}  // namespace

void examine_interfaces(const config::Config& config, const std::filesystem::path& pin_dir,
                        Findings& findings) {
  os::LinuxSystem host;
  const System& system = host.get();
  const LinkCache links(system.clock, system.netlink);
  const PinDirectory pins(system.bpf, system.files, pin_dir);
  std::map<std::string, std::vector<const vrrp::Settings*>> used;
  for (const vrrp::Settings& router : config.routers) {
    used[router.interface].push_back(&router);
    for (const std::string& other : other_interfaces(router)) {
      if (tracks(router, other) || links.find(other)) used.try_emplace(other);
    }
  }
  for (const auto& [index, link] : links.all()) {
    if (config.routers.empty() && link.ethernet && !is_private(link)) used.try_emplace(link.name);
  }
  for (const auto& [name, routers] : used) {
    const Link* link = links.find(name);
    if (!link) {
      findings.push_back({Grade::problem, name, "there is no such interface"});
      continue;
    }
    const LinkTraits traits = links.traits(*link);
    if (link->ethernet || link->tunnel) {
      examine_link(*link, traits, config, pins, findings);
      examine_other_programs(system.traffic_control, *link, pins, findings);
    }
    examine_routers(routers, links, traits, findings);
  }
}

}  // namespace vx::doctor

#include "sim/cluster/plan.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <span>

#include "sim/system/host_kernel.h"

namespace vx::sim {
namespace {

using vrrp::Detect;

// With more than 16 addresses, a busy daemon takes over in a hurry and catches up later.
constexpr size_t kManyAddresses = 17;

Address virtual_address(size_t lan, Family family, size_t number) {
  return own_address(lan, 99 + number, family);
}

std::string with_length(const Address& address) {
  return fmt::format("{}/{}", to_string(address), address.family() == Family::ipv4 ? 24 : 64);
}

PlannedRouter draw_router(Dice& dice, size_t index, Detect usual) {
  PlannedRouter router{.name = fmt::format("r{}", index),
                       .lan = dice.chance(70) ? index % kLans : 0,
                       .family = dice.chance(30) ? Family::ipv6 : Family::ipv4,
                       .vrid = static_cast<int>(51 + index),
                       .detect = dice.chance(75) ? usual : static_cast<Detect>(dice.between(0, 3)),
                       .preempts = dice.chance(70),
                       .prefers_low = dice.chance(30)};
  router.is_unicast = router.detect != Detect::p2mp && dice.chance(20);
  router.has_virtual_mac = !router.is_unicast && dice.chance(80);
  router.has_check = dice.chance(40);
  router.has_route = dice.chance(40);
  router.has_hook = dice.chance(50);
  router.has_pre_active_hook = dice.chance(20);
  router.vips = {{router.lan, virtual_address(router.lan, router.family, index)}};
  if (dice.chance(20)) {
    const size_t other = 1 - router.lan;
    router.vips.push_back({other, virtual_address(other, Family::ipv4, 10 + index)});
  }
  if (router.family == Family::ipv6 && router.has_hook) {
    const auto address = Address::parse(fmt::format("2001:db8::1:{}", index));
    router.vips.push_back(router.global_ipv6.emplace(router.lan, address.value_or(Address{})));
  }
  return router;
}

std::string router_table(const Plan& plan, size_t index, const HostSettings& host) {
  const PlannedRouter& router = plan.routers[index];
  const auto other = host.other_detect.find(index);
  const Detect detect = other == host.other_detect.end() ? router.detect : other->second;
  std::string text = fmt::format(
      "[[router]]\nname = '{}'\ninterface = '{}'\nvrid = {}\naddresses = ['{}']\npriority = {}\n"
      "preempt = {}\nvirtual_mac = {}\ndetect = '{}'\nadvert_interval = '{}'\n",
      router.name, lan_interface(router.lan), router.vrid, with_length(router.vips[0].address),
      host.priority_of(router), router.preempts, router.has_virtual_mac,
      to_string(host.is_plain ? Detect::none : detect), to_string(kAdvertInterval));
  text += fmt::format("bfd_interval = '{}'\nhook_timeout = '{}'\n", to_string(kBfdInterval),
                      to_string(kHookTimeout));
  if (router.is_unicast) {
    std::vector<std::string> peers;
    peers.reserve(plan.hosts);
    for (size_t peer = 0; peer < plan.hosts; peer++)
      peers.push_back(to_string(own_address(router.lan, peer, router.family)));
    text += fmt::format("peers = ['{}']\n", fmt::join(peers, "', '"));
  }
  std::vector<std::string> extras;
  for (const PlannedVip& vip : std::span(router.vips).subspan(1)) {
    extras.push_back(fmt::format("{{address = '{}', interface = '{}'}}", with_length(vip.address),
                                 lan_interface(vip.lan)));
  }
  if (!extras.empty()) text += fmt::format("extra_addresses = [{}]\n", fmt::join(extras, ", "));
  if (plan.has_references && !host.is_plain) {
    text += fmt::format("reference_hosts = ['{}']\n",
                        to_string(own_address(router.lan, Ethernet::kReference, router.family)));
  }
  if (plan.arbiter && !host.lacks_arbiter) {
    const size_t lan = plan.arbiter == Family::ipv4 ? 0 : router.lan;
    text += fmt::format("arbiter = '{}'\narbiter_lease = '{}'\n",
                        to_string(own_address(lan, plan.hosts, *plan.arbiter)),
                        to_string(kArbiterLease));
    if (router.family == Family::ipv6) text += "arbiter_id = 'site'\n";
  }
  if (router.global_ipv6 && host.keeps_ipv6()) text += "ipv6_on_backup = true\n";
  if (plan.hooks_wait) text += "provisional_hooks = 'wait'\n";
  if (router.is_grouped) text += "group = 'g'\n";
  if (router.has_check) text += "checks = ['service']\n";
  if (router.has_route) {
    text += fmt::format("routes = [{{to = '{}', interface = '{}'}}]\n", router.route(),
                        lan_interface(router.lan));
  }
  if (router.has_hook) text += "on_change = ['hook']\n";
  if (router.has_pre_active_hook) text += "before_active = ['hook']\n";
  return text;
}

}  // namespace

Plan Plan::draw(Dice& dice, bool has_arbiter) {
  Plan plan{.hosts = dice.chance(70) ? 2U : 3U,
            .group_has_hook = dice.chance(50),
            .has_references = dice.chance(30),
            .check_hands_over = dice.chance(30),
            .hooks_wait = dice.chance(20)};
  const auto usual = static_cast<Detect>(dice.between(0, 3));
  for (size_t index = 0, count = static_cast<size_t>(dice.between(2, 4)); index < count; index++)
    plan.routers.push_back(draw_router(dice, index, usual));

  if (dice.chance(50)) {
    const PlannedRouter& first = plan.routers[0];
    for (PlannedRouter& member : std::span(plan.routers).first(2)) {
      member.is_grouped = true;
      member.preempts = first.preempts;
      member.prefers_low = first.prefers_low;
    }
  }
  PlannedRouter& last = plan.routers.back();
  for (size_t i = dice.chance(8) ? 0 : kManyAddresses; i < kManyAddresses; i++)
    last.vips.push_back({last.lan, virtual_address(last.lan, Family::ipv4, 20 + i)});
  if (has_arbiter) plan.arbiter = dice.chance(50) ? Family::ipv4 : Family::ipv6;
  return plan;
}

std::string Plan::auth_table(int signing_key) {
  if (signing_key == 0) return {};
  return fmt::format(
      "[auth]\nkeys = [{{id = 1, secret = '{:1<32}'}}, {{id = 2, secret = '{:2<32}'}}]\n"
      "active_key = {}\n",
      "", "", signing_key);
}

std::string Plan::configuration(const HostSettings& host) const {
  std::string text =
      fmt::format("attach = '{}'\ndscp = {}\n", host.uses_xdp ? "xdp" : "auto", host.dscp);
  if (has_keepalived_keys()) {
    text += fmt::format(
        "static_addresses = [{{address = '{}', interface = 'eth1'}}]\n"
        "static_routes = [{{to = '{}', type = 'blackhole'}}]\nstartup_delay = '30ms'\n"
        "fifo = [{{path = '/run/fifo'}}]\n"
        "defaults = {{garp_repeat = 2, garp_interval = '100us', gna_interval = '100us'}}\n",
        kStaticAddress, kStaticRoute);
  }
  text += auth_table(host.signing_key);
  bool has_group = false;
  for (size_t index = 0; index < routers.size(); index++) {
    if (host.left_out.contains(index)) continue;
    text += router_table(*this, index, host);
    has_group |= routers[index].is_grouped;
  }
  if (has_group && group_has_hook) {
    text += fmt::format("[[group]]\nname = 'g'\non_change = ['hook']\nhook_timeout = '{}'\n",
                        to_string(kHookTimeout));
  }
  return text + fmt::format(
                    "[[check]]\nname = 'service'\ncommand = ['check']\ninterval = '{0}'\n"
                    "timeout = '{0}'\nrise = 2\nfall = 2\non_failure = '{1}'\n",
                    to_string(kCheckInterval),
                    check_hands_over && !host.is_plain ? "handover" : "fault");
}

bool Plan::is_checked(const PlannedRouter& router) const {
  return std::ranges::any_of(routers, [&](const PlannedRouter& other) {
    return other.has_check && (&other == &router || (other.is_grouped && router.is_grouped));
  });
}

}  // namespace vx::sim

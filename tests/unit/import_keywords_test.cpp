// Each keyword that bears on who is Active or what is reachable is carried over, or is an error.

#include "import_fixture.h"
#include "literals.h"
#include "proto/vrrp/vip_config.h"

namespace vx::keepalived {
namespace {

using ImportKeywords = Import;
using Cases = std::vector<std::pair<std::string, std::string>>;

std::string bare_instance(const std::string& lines) {
  return "vrrp_instance V {\ninterface eth0\nvirtual_router_id 1\n" + lines + "\n}\n";
}

TEST_F(ImportKeywords, CarriesTheTransportOver) {
  const std::string peer = "unicast_peer { 192.0.2.2 }\n";
  for (const auto& [text, key] : Cases{
           {instance("mcast_src_ip 203.0.113.1"), R"(source = "203.0.113.1")"},
           {instance("unicast_src_ip 203.0.113.1"), R"(source = "203.0.113.1")"},
           {instance("dont_track_primary"), "track_link = false"},
           {instance("mcast_dst_ip 224.0.0.99"), R"(multicast_group = "224.0.0.99")"},
           {in_globals("vrrp_mcast_group4 224.0.0.99\nvrrp_mcast_group6 ff02::99") + instance(),
            R"(multicast_group = "224.0.0.99")"},
           {instance("use_vmac\nvmac_xmit_base"), R"(advert_mac = "interface")"},
           {instance(peer + "use_vmac"), R"(virtual_mac = "always")"},
           {instance(peer), "max_hops = 254"},
           {instance("unicast_peer {\n192.0.2.2 min_ttl 255\n192.0.2.3\n}"), "max_hops = 254"},
           {instance("version 3\nv3_checksum_as_v2"), R"(checksum = "rfc9568")"},
           {in_globals("vrrp_version 3\nv3_checksum_as_v2") + instance(),
            R"(checksum = "rfc9568")"},
           {bare_instance(""), "addresses = []\nfamily = \"ipv4\""},
           {bare_instance("no_virtual_ipaddress\nunicast_peer { fe80::2 }"), R"(family = "ipv6")"},
           {instance("virtual_ipaddress { 198.51.100.2/24 dev outer no_track }"),
            R"(interface = "outer", track = false)"},
           {instance("virtual_ipaddress_excluded { 2001:db8::9 preferred_lft forever }"),
            "deprecated = false"}}) {
    router_of(text);
    EXPECT_THAT(result.toml, HasSubstr(key));
    EXPECT_THAT(result.remarks, IsEmpty()) << text;
  }
  EXPECT_EQ(router_of(instance("unicast_peer { 192.0.2.2 min_ttl 255 }")).max_hops, 0);
  EXPECT_FALSE(
      router_of(in_globals("v3_checksum_as_v2") + instance("version 3\nv3_checksum_as_v2 false"))
          .checksum);
}

TEST_F(ImportKeywords, CarriesSigningOver) {
  const auto settings = router_of(instance("auth_hmac {\nkey 7 hex:" + std::string(64, 'a') +
                                           "\nkey 9 file:/etc/key\nactive_key 7\nmode permissive\n"
                                           "anti_replay monotonic\ntime_window 9\n}"))
                            .auth.value();
  ASSERT_EQ(settings.keys.size(), 2);
  EXPECT_EQ(settings.keys[0].secret, Bytes(32, 0xaa));
  EXPECT_EQ(std::tuple(settings.active_key, settings.mode, settings.checks_time),
            std::tuple(7, auth::Mode::permissive, false));
  EXPECT_EQ(settings.time_window, 9s);
  EXPECT_TRUE(result.has_keys);
}

TEST_F(ImportKeywords, FailsOnWhatCouldBreakThePair) {
  const std::string peer = "unicast_peer { 192.0.2.2 }\n";
  const std::string ipv6 = "virtual_ipaddress { 2001:db8::9 }";
  const std::string bfd = "bfd_instance b {\nneighbor_ip 192.0.2.9\n";
  for (const auto& [text, error] : Cases{
           {instance("auth_hmac {\nactive_key 1\n}"), "keys must list a key"},
           {instance("auth_hmac {\nkey 1 file:/k\n}"), "auth_hmac: without an active_key"},
           {instance("auth_hmac {\nkey 1 file:/k\nactive_key 2\n}"), "active_key is 2"},
           {instance("auth_hmac {\nkey 1 short\nactive_key 1\n}"), "secret is a key that has 5"},
           {instance("use_vmac v0 02:00:00:00:00:09"), "the MAC 02:00:00:00:00:09"},
           {instance("use_ipvlan v0 192.0.2.9 bridge"), "use_ipvlan: its address 192.0.2.9"},
           {instance(peer + "version 3\nold_unicast_checksum"), "old_unicast_checksum"},
           {instance("unicast_ttl 9\nunicast_peer { 192.0.2.2 max_ttl 9 }"), "max_ttl"},
           {instance("mcast_src_ip 192.0.2.1\ntrack_src_ip"), "track_src_ip: multicast"},
           {instance("mcast_src_ip nowhere"), R"(mcast_src_ip "nowhere" is not an address)"},
           {bare_instance(ipv6 + "\nunicast_peer { 2001:db8::2 }"), "with no unicast_src_ip"},
           {bare_instance("version 2\n" + ipv6), "version 2: keepalived sends it over IPv6"},
           {"vrrp_instance V {\nvirtual_router_id 1\n" + peer +
                "virtual_ipaddress { 192.0.2.9 dev eth1 }\n}",
            "with no interface"},
           {instance("virtual_ipaddress { 192.0.2.9 novel }"), R"("novel" is not a known option)"},
           {instance("priority ${_ENV PRIORITY}"), "${_ENV}"},
           {in_globals("vrrp_novel_priority 1") + instance(), R"("vrrp_novel_priority" is not)"},
           {"interface_up_down_delays { eth0 1 }\n" + instance(), "the down delay of eth0"},
           {bfd + "multihop\n}\n" + instance(), "multihop"},
           {bfd + "max_hops 2\n}\n" + instance(), "max_hops"},
           {instance("down_timer_adverts 1"), "down_timer_adverts 1"}})
    expect_fault(text, "error: " + error);
}

TEST_F(ImportKeywords, TellsALossFromWhatKeepalivedIgnoresToo) {
  for (const auto& [line, grade] :
       Cases{{"use_vmac_addr", "not carried over"},
             {"use_vmac name group netlink_notify_msg group 5", "not carried over"},
             {"unicast_peer { 192.0.2.2 max_ttl 254 }", "not carried over"},
             {"virtual_ipaddress_excluded { 2001:db8::9 preferred_lft 9 }", "not carried over"},
             {"virtual_routes { default dev eth0 protocol static }", "not carried over"},
             {"vmac_xmit_base", "no effect"},
             {"virtual_ipaddress { 192.0.2.9 peer 192.0.2.8/30 }", "no effect"},
             {"garp_interval 0.000", "no effect"},
             {"track_interface { eth0 }", "no effect"},
             {"virtual_ipaddress { 192.0.2.9 preferred_lft 9 }", "no effect"},
             {"vrf blue", "not needed"},
             {"virtual_ipaddress_excluded { fe80::9/64 scope link }", "not needed"}}) {
    router_of(instance(line));
    EXPECT_THAT(result.remarks, ElementsAre(HasSubstr(":4: " + grade + ": "))) << line;
  }
  router_of(in_globals("garp_master_delay 3") + instance());
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr(R"(did you mean "vrrp_garp_master_delay")")));
}

TEST_F(ImportKeywords, CarriesAnnouncementsOver) {
  const auto plan = [&](const std::string& text) { return router_of(text).announcing; };
  const vrrp::Announcing mixed =
      plan(in_globals("vrrp_garp_master_repeat 2\nvrrp_garp_master_delay 7\n"
                      "vrrp_garp_master_refresh 30\nvrrp_garp_lower_prio_delay 1") +
           instance("garp_master_delay 9\ngarp_lower_prio_repeat 4\ngarp_master_refresh_repeat 3"));
  EXPECT_EQ(std::tuple(mixed.takeover.repeat, mixed.takeover.delay), std::tuple(2, 9s));
  EXPECT_EQ(std::tuple(mixed.rival.repeat, mixed.rival.delay), std::tuple(4, 1s));
  EXPECT_EQ(std::tuple(mixed.refresh, mixed.refresh_repeat), std::tuple(30s, 3));
  EXPECT_THAT(result.remarks, IsEmpty());
  EXPECT_EQ(plan(instance("garp_master_delay 60")).takeover.repeat, 5);
  EXPECT_EQ(plan(instance("garp_master_repeat 0")).takeover.repeat, 1);
  EXPECT_EQ(plan(instance("garp_extra_if all 20")).refresh, 20s);
  const vrrp::Announcing least = plan(in_globals("vrrp_min_garp") + instance());
  EXPECT_EQ(std::tuple(least.takeover.repeat, least.takeover.delay), std::tuple(1, 0s));
}

TEST_F(ImportKeywords, PrefersAGarpGroupToTheGlobalIntervals) {
  const auto gaps = [&](const std::string& members) {
    const vrrp::Announcing plan =
        router_of(in_globals("vrrp_garp_interval 0.001\nvrrp_gna_interval 0.002") +
                  "garp_group {\ngarp_interval 0.5\n" + members + "\n}\n" + instance())
            .announcing;
    return std::pair(plan.arp_gap, plan.nd_gap);
  };
  using Gaps = std::pair<Duration, Duration>;
  EXPECT_EQ(gaps("interface eth1"), Gaps(1ms, 2ms));
  EXPECT_EQ(gaps("interface eth0"), Gaps(500ms, 2ms));
  EXPECT_EQ(gaps("interfaces {\neth1\neth0\n}"), Gaps(500ms, 2ms));
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("not to all together")));
}

TEST_F(ImportKeywords, CarriesTheOptionsOfAddressesOver) {
  const auto options_of = [&](const std::string& line) {
    return router_of(instance("virtual_ipaddress_excluded {\n" + line + "\n}"))
        .address_options.begin()
        ->second;
  };
  EXPECT_EQ(
      options_of("198.51.100.9/25 label vip scope link brd + noprefixroute"),
      (AddressOptions{
          .label = "vip", .scope = 253, .broadcast = ip("198.51.100.127"), .noprefixroute = true}));
  EXPECT_EQ(options_of("198.51.100.9/25 brd -").broadcast, ip("198.51.100.0"));
  EXPECT_EQ(options_of("2001:db8::9/64 home mngtmpaddr"),
            (AddressOptions{.home = true, .mngtmpaddr = true}));
  EXPECT_THAT(result.remarks, IsEmpty());
}

TEST_F(ImportKeywords, GivesAnAddressWithAPeerItsRoute) {
  const vrrp::Settings& router =
      router_of(bare_instance("virtual_ipaddress {\n192.0.2.9/24 peer 198.51.100.7\n"
                              "192.0.2.8 peer 198.51.100.1 noprefixroute\n}"));
  EXPECT_THAT(router.addresses, ElementsAre(prefix("192.0.2.9"), prefix("192.0.2.8")));
  ASSERT_EQ(router.routes.size(), 1);
  EXPECT_EQ(to_string(router.routes[0]), "198.51.100.7/32 dev eth0 src 192.0.2.9");
  router_of("static_ipaddress { 192.0.2.9 peer 192.0.2.8 dev tun0 }\n" + instance());
  EXPECT_THAT(to_string(loaded.statics.routes.at(0)), HasSubstr(" dev tun0 src 192.0.2.9"));
}

TEST_F(ImportKeywords, AdvertisesAnAddressAsOftenAsItIsListed) {
  const vrrp::Settings& router = router_of(instance("virtual_ipaddress { 192.0.2.51/24 }"));
  EXPECT_THAT(router.addresses, ElementsAre(prefix("192.0.2.51/24"), prefix("192.0.2.51/24")));
  EXPECT_THAT(vips_on("eth0", router).addresses, ElementsAre(prefix("192.0.2.51/24")));
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("warning: 192.0.2.51 is listed twice")));
  config::expect_error(config::router("repeated_addresses = ['203.0.113.9']"), "not in addresses");
}

TEST_F(ImportKeywords, CarriesDelaysAndLimitsOver) {
  const auto delayed = [](const std::string& line) {
    return "interface_up_down_delays {\n" + line + "\n}\n" + instance();
  };
  EXPECT_EQ(router_of(delayed("eth0 0 2.5\neth1 0 9")).link_up_delay, 2500ms);
  EXPECT_EQ(router_of(in_globals("vrrp_down_timer_adverts 5") + instance()).missed_adverts, 5);
  expect_lines(
      "track_file f {\nfile /f\ninit_file 3 overwrite\n}\n"
      "vrrp_track_process p {\nprocess p\nquorum_max 2\nparam_match\n}\n"
      "bfd_instance b {\nneighbor_ip 192.0.2.9\nsource_ip 192.0.2.1\nidle_tx 2000\n"
      "passive\n}\n" +
          instance("track_file { f }\ntrack_process { p }\ntrack_bfd { b }\n"
                   "notify_master_rx_lower_pri /x"),
      {"initial = 3\noverwrite = true", "quorum_max = 2", R"(source = "192.0.2.1")",
       R"(bfd_idle_interval = "2s")", R"(when = ["rival"])"});
  options.live.emplace();
  EXPECT_EQ(router_of(delayed("eth0 1")).link_up_delay, 1s);
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("not carried over: the down delay of eth0")));
}

// Generators write these on a host that has no peer yet.
TEST_F(ImportKeywords, FallsBackToMulticastWithNoPeerUnlessToldToFault) {
  const std::string alone = "unicast_src_ip 192.0.2.1\nunicast_peer {\n}\n";
  EXPECT_THAT(router_of(instance(alone)).checks, IsEmpty());
  EXPECT_THAT(loaded.routers[0].peers, IsEmpty());
  EXPECT_THAT(router_of(instance(alone + "unicast_fault_no_peer")).checks,
              ElementsAre(health::Tracked{"link-no-unicast-peer"}));
  EXPECT_THAT(router_of(instance("unicast_peer { 192.0.2.2 }\nunicast_fault_no_peer")).checks,
              IsEmpty());
}

// A tenant's router, as OpenStack's agent lays it out: the adverts carry only a placeholder, and no
// other interface may fault the instance.
TEST_F(ImportKeywords, LeavesAGatewaysOtherInterfacesUntracked) {
  const vrrp::Settings& router = router_of(
      instance("track_interface { eth0 }\nvirtual_ipaddress_excluded {\n"
               "198.51.100.7/24 dev outer no_track\nfe80::7/64 dev outer scope link no_track\n}\n"
               "virtual_routes {\n::/0 via 2001:db8::1 dev outer no_track protocol static\n"
               "203.0.113.0/24 dev outer scope link no_track protocol static\n}"));
  EXPECT_THAT(router.checks, IsEmpty());
  EXPECT_FALSE(tracks(router, "outer"));
  EXPECT_EQ(std::pair(router.extra_addresses.size(), router.routes.size()), std::pair(2UL, 2UL));
}

// VyOS names a check in both the group and its member, quotes the password, and gives it first.
TEST_F(ImportKeywords, TakesACheckThatAGroupAndItsMemberBothTrack) {
  const vrrp::Settings& router = router_of(
      "vrrp_script s {\nscript /s\n}\nvrrp_sync_group G {\ngroup { V51 V52 }\n"
      "track_script { s }\n}\n" +
      instance("track_script { s }\nauthentication {\nauth_pass \"a b\"\nauth_type PASS\n}") +
      instance("", 52));
  EXPECT_THAT(router.checks, ElementsAre(health::Tracked{"s"}));
  EXPECT_EQ(router.authentication, vrrp::Authentication::simple_text("a b"));
  EXPECT_THAT(result.remarks, IsEmpty());
}

TEST_F(ImportKeywords, GivesOnlyTheWeightsThatKeepalivedDoes) {
  using health::Tracked;
  EXPECT_THAT(router_of(instance("track_interface {\neth0 weight 5\neth1 weight 6\neth2 weight "
                                 "7\n}\nvirtual_ipaddress { 198.51.100.9 dev eth1 }"))
                  .checks,
              ElementsAre(Tracked{"link-eth1"}, Tracked{"link-eth2", 7}));

  const std::string trackers =
      "track_file f {\nfile /f\nweight -20\n}\nvrrp_track_process p {\nprocess p\nweight 9\n}\n";
  const std::string group = "vrrp_sync_group G {\ngroup { V51 V52 }\n";
  EXPECT_THAT(router_of(trackers + group + "}\n" +
                        instance("track_file { f }\ntrack_process { p }") + instance("", 52))
                  .checks,
              ElementsAre(Tracked{"p", 9}));
  EXPECT_THAT(router_of(trackers + group + "track_process { p }\n}\n" + instance("priority 255") +
                        instance("", 52))
                  .checks,
              ElementsAre(Tracked{"p"}));
}

}  // namespace
}  // namespace vx::keepalived

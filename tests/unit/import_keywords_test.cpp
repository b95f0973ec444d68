// Each keyword that bears on who is Active or what is reachable is carried over, or is an error.

#include "import_fixture.h"
#include "literals.h"

namespace vx::keepalived {
namespace {

using ImportKeywords = Import;
using Cases = std::vector<std::pair<std::string, std::string>>;

std::string in_globals(const std::string& lines) { return "global_defs {\n" + lines + "\n}\n"; }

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
  EXPECT_EQ(router_of(in_globals("vrrp_delay_after_boot 9\nvrrp_startup_delay 5") + instance())
                .link_up_delay,
            9s);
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
           {instance("down_timer_adverts 5"), "down_timer_adverts 5"},
           {in_globals("vrrp_down_timer_adverts 5") + instance(), "down_timer_adverts 5"},
           {instance("use_vmac v0 02:00:00:00:00:09"), "the MAC 02:00:00:00:00:09"},
           {instance("use_ipvlan v0 192.0.2.9 bridge"), "use_ipvlan: its address 192.0.2.9"},
           {instance(peer + "version 3\nold_unicast_checksum"), "old_unicast_checksum"},
           {instance("unicast_ttl 9\nunicast_peer { 192.0.2.2 max_ttl 9 }"), "max_ttl"},
           {instance("unicast_src_ip 192.0.2.1\nunicast_fault_no_peer"), "with no peer"},
           {instance("mcast_src_ip 192.0.2.1\ntrack_src_ip"), "track_src_ip: multicast"},
           {instance("mcast_src_ip nowhere"), R"(mcast_src_ip "nowhere" is not an address)"},
           {bare_instance(ipv6 + "\nunicast_peer { 2001:db8::2 }"), "with no unicast_src_ip"},
           {bare_instance("version 2\n" + ipv6), "version 2: keepalived sends it over IPv6"},
           {"vrrp_instance V {\nvirtual_router_id 1\n" + peer +
                "virtual_ipaddress { 192.0.2.9 dev eth1 }\n}",
            "with no interface"},
           {instance("virtual_ipaddress { 192.0.2.51 }"), "192.0.2.51 is listed twice"},
           {instance("virtual_ipaddress { 192.0.2.9 peer 192.0.2.8 }"), "peer 192.0.2.8"},
           {instance("virtual_ipaddress { 192.0.2.9/24 noprefixroute }"), "noprefixroute"},
           {instance("virtual_ipaddress { 192.0.2.9 novel }"), R"("novel" is not a known option)"},
           {instance("priority ${_ENV PRIORITY}"), "${_ENV}"},
           {instance("notify_master_rx_lower_pri /x"), "notify_master_rx_lower_pri"},
           {in_globals("vrrp_notify_fifo /x") + instance(), "vrrp_notify_fifo: no FIFO"},
           {in_globals("startup_script /x") + instance(), "startup_script"},
           {in_globals("vrrp_novel_priority 1") + instance(), R"("vrrp_novel_priority" is not)"},
           {"static_ipaddress { 192.0.2.9 }\n" + instance(), "static_ipaddress"},
           {"interface_up_down_delays { eth0 1 }\n" + instance(), "interface_up_down_delays"},
           {"track_file f {\nfile /f\ninit_file 1\n}\n" + instance(), "init_file"},
           {"vrrp_track_process p {\nprocess p\nquorum_max 1\n}\n" + instance(), "quorum_max"},
           {bfd + "multihop\n}\n" + instance(), "multihop"},
           {bfd + "max_hops 2\n}\n" + instance(), "max_hops"},
           {bfd + "source_ip 203.0.113.1\n}\n" + instance(), "source_ip"}})
    expect_fault(text, "error: " + error);
}

TEST_F(ImportKeywords, OnlyRemarksOnWhatIsHarmless) {
  for (const std::string line :
       {"use_symlink_paths", "json_version 2", "state_file_location /x",
        "vrrp_owner_ignore_adverts", "snmp_vs_stats_update_interval 1", "dbus_no_interface_name x",
        "max_auto_priority", "vrrp_rlimit_rttime 9", "vrrp_netlink_cmd_rcv_bufs_force",
        "nftables_counters", "vrrp_garp_extra_if 9", "vrrp_check_unicast_src", "reload_repeat",
        "lvs_flush"}) {
    router_of(in_globals(line) + instance());
    EXPECT_THAT(result.remarks, ElementsAre(HasSubstr(":2: not carried over: "))) << line;
  }
  for (const std::string line :
       {"timer_expired_backup", "owner_ignore_adverts", "garp_lower_prio_repeat 1", "use_vmac_addr",
        "use_vmac name group netlink_notify_msg group 5", "vmac_xmit_base", "vrf blue",
        "notify_deleted", "virtual_ipaddress { 192.0.2.9 label eth0:1 }",
        "virtual_ipaddress { 192.0.2.9/32 noprefixroute }",
        "unicast_peer { 192.0.2.2 max_ttl 254 }"}) {
    router_of(instance(line));
    EXPECT_THAT(result.remarks, ElementsAre(HasSubstr(":4: not carried over: "))) << line;
  }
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

// virtual_routes and virtual_rules, and the keys that they become.

#include "import_fixture.h"
#include "literals.h"

namespace vx::keepalived {
namespace {

class ImportRouting : public Import {
 protected:
  std::string route(const std::string& line) {
    return to_string(router_of(instance("virtual_routes {\n" + line + "\n}")).routes.at(0));
  }
  std::string rule(const std::string& line) {
    return to_string(router_of(instance("virtual_rules {\n" + line + "\n}")).rules.at(0));
  }
};

TEST_F(ImportRouting, CarriesRoutesOver) {
  EXPECT_EQ(route("src 192.0.2.1 to 203.0.113.0/24 via 192.0.2.8 or 192.0.2.9 dev eth1 table 7"),
            "203.0.113.0/24 via 192.0.2.8 via 192.0.2.9 dev eth1 src 192.0.2.1 table 7");
  EXPECT_EQ(route("default gw 2001:db8::9"), "::/0 via 2001:db8::9");
  EXPECT_EQ(route("default dev eth0 src 2001:db8::1"), "::/0 dev eth0 src 2001:db8::1");
  EXPECT_EQ(route("default nexthop via 192.0.2.9 weight 2 nexthop dev eth1"),
            "0.0.0.0/0 nexthop via 192.0.2.9 weight 2 nexthop dev eth1");
  EXPECT_EQ(route("throw 203.0.113.0/24 table 010"), "throw 203.0.113.0/24 table 8");
  EXPECT_THAT(result.remarks, IsEmpty());
  EXPECT_THAT(route("default dev eth0 rtt lock 5 initcwnd 9"), HasSubstr("0.0.0.0/0 dev eth0"));
  EXPECT_THAT(result.toml, HasSubstr("initcwnd = 9"));
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("not carried over: rtt 5")));
}

TEST_F(ImportRouting, TakesTheLastOfTwoRoutesOnALineAndSaysSo) {
  EXPECT_EQ(route("203.0.113.0/25 via 192.0.2.8 203.0.113.128/25 via 192.0.2.9"),
            "203.0.113.128/25 via 192.0.2.9");
  EXPECT_THAT(result.remarks, ElementsAre(HasSubstr("each route needs a line of its own")));
}

TEST_F(ImportRouting, CarriesRulesOver) {
  EXPECT_EQ(rule("from 192.0.2.7/24 fwmark 0x10/0xff lookup 7"),
            "from 192.0.2.0/24 fwmark 0x10 table 7");
  EXPECT_EQ(rule("not ipproto udp dport 53-54 uidrange 1-2 type prohibit"),
            "not from all ipproto 17 dport 53-54 uidrange 1-2 prohibit");
  EXPECT_EQ(rule("table main suppress_prefixlength 0"),
            "from all table 254 suppress_prefixlength 0");
  EXPECT_EQ(rule("fwmark 0 table 7"), "from all table 7");
  EXPECT_THAT(result.remarks, IsEmpty());
}

TEST_F(ImportRouting, NumbersRulesDownwardsInEachFamily) {
  read(instance("virtual_rules {\ntable 1\ninet6 table 2\ntable 3 priority 9\n}") +
       instance("virtual_rules { table 4 }", 52));
  const auto at = [](uint32_t priority) { return testing::Field(&Rule::priority, priority); };
  EXPECT_THAT(loaded.routers.at(0).rules, ElementsAre(at(16384), at(16384), at(9)));
  EXPECT_THAT(loaded.routers.at(1).rules, ElementsAre(at(16383)));
}

TEST_F(ImportRouting, FindsATablesNameWhereverIproute2KeepsIt) {
  files = {{"/usr/share/iproute2/rt_tables", "1 one\n2 two\n"},
           {"/etc/iproute2/rt_tables", "# local\n0x20\ttwo # uplink\n"},
           {"/etc/iproute2/rt_tables.d/more.conf", "3 three"},
           {"/opt/ip/rt_tables", "4 four"}};
  EXPECT_EQ(rule("table one"), "from all table 1");
  EXPECT_EQ(rule("table two"), "from all table 32");
  EXPECT_EQ(rule("table three"), "from all table 3");
  const std::string fourth = instance("virtual_rules { table four }");
  expect_fault(fourth, R"(table "four" is not in this host's)");
  EXPECT_EQ(router_of("global_defs { iproute_etc_dir /opt/ip }\n" + fourth).rules.at(0).table, 4);
}

TEST_F(ImportRouting, TracksTheInterfacesThatKeepalivedDoes) {
  EXPECT_THAT(
      router_of(instance("virtual_routes {\ndefault dev eth0\ndefault dev eth1\ndefault dev eth2 "
                         "no_track\n}\nvirtual_rules {\niif eth3 table 1\noif eth4 table 1 "
                         "no_track\n}"))
          .checks,
      ElementsAre(health::Tracked{"link-eth1"}, health::Tracked{"link-eth3"}));
}

TEST_F(ImportRouting, FailsRatherThanLoseAnEntry) {
  for (const std::string line :
       {"default via 192.0.2.9 tos 4", "default dev eth0 vrf blue", "default dev eth0 novel 1",
        "default from 2001:db8::/64 dev eth0", "default via fe80::1", "default via",
        "default encap mpls 9 via 192.0.2.9", "default nexthop dev eth0 table 7"})
    expect_fault(instance("virtual_routes {\n" + line + "\n}"), ":5: error: this route would be");
  for (const std::string line : {"tos 4 table 7", "priority 5 goto 9", "l3mdev",
                                 "table 7 priority 0", "dport 9-1 table 7", "table 7 blackhole"})
    expect_fault(instance("virtual_rules {\n" + line + "\n}"), ":5: error: this rule would be");
}

TEST_F(ImportRouting, LeavesOutWhatKeepalivedRefuses) {
  const vrrp::Settings& router =
      router_of(instance("virtual_routes {\nvia 192.0.2.9\n10/8 dev eth0\n}\n"
                         "virtual_rules {\nfrom 192.0.2.0/24\nto 192.0.2./24 table 7\n}"));
  EXPECT_THAT(router.routes, IsEmpty());
  EXPECT_THAT(router.rules, IsEmpty());
  EXPECT_THAT(
      result.remarks,
      testing::AllOf(testing::SizeIs(4), testing::Each(HasSubstr("keepalived ignores it too"))));
}

TEST(RoutingKeys, RefuseWhatContradictsItself) {
  for (const auto& [keys, error] : std::vector<std::pair<std::string, std::string>>{
           {"routes = [{to = 'default', via = '192.0.2.9', nexthops = [{interface = 'eth0'}]}]",
            "cannot go with via"},
           {"routes = [{to = 'default', nexthops = [{weight = 2}]}]", "needs via, interface"},
           {"routes = [{to = 'default', nexthops = [{via = '192.0.2.9', weight = 257}]}]", "256"},
           {"routes = [{to = '::/0', nexthops = [{via = '192.0.2.9'}]}]", "another family"},
           {"routes = [{to = 'default', type = 'local'}]", "local needs an interface"},
           {"rules = [{type = 'blackhole', table = 7}]", "looks nothing up"},
           {"rules = [{dport = '80-', table = 7}]", "or a range such as"},
           {"rules = [{fwmark = 0, table = 7}]", "fwmark"}})
    config::expect_error(config::router(keys), error);
}

}  // namespace
}  // namespace vx::keepalived

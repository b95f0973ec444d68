// The keys for a router's source, its links, and the shape of its adverts.

#include "config_fixture.h"
#include "literals.h"
#include "proto/vrrp/vip_config.h"

namespace vx::config {
namespace {

TEST(Config, ARouterWithNoAddressesStatesItsFamily) {
  const Loaded loaded = load(router("family = \"ipv6\"\npeers = [\"2001:db8::2\"]", ""));
  EXPECT_EQ(loaded.router().family(), Family::ipv6);
  EXPECT_EQ(loaded.router().name, "eth0-51-v6");
  EXPECT_THAT(loaded.router().addresses, testing::IsEmpty());
  EXPECT_THAT(loaded.router().peers, testing::ElementsAre(ip("2001:db8::2")));

  expect_error(router("", ""), "add family");
  expect_error(router("family = \"ipv6\""), "is not that of the addresses");
  expect_error(router("family = \"ipv6\"\n[router.ra]", ""), "needs one to send from");
}

TEST(Config, PeersKeepTheVirtualMacOnlyWhenItIsAlways) {
  const std::string peers = "peers = [\"192.0.2.2\"]\n";
  EXPECT_FALSE(load(router(peers + "virtual_mac = true")).router().virtual_mac);
  const Loaded always = load(router(peers + "virtual_mac = \"always\""));
  EXPECT_TRUE(always.router().virtual_mac);
  EXPECT_FALSE(always.router().advertises_from_virtual_mac());
  expect_error(router("virtual_mac = \"true\""), "without quotes");
}

TEST(Config, TheSourceIsOneOfTheHostsOwnAddresses) {
  EXPECT_EQ(load(router("source = \"203.0.113.1\"")).router().source, ip("203.0.113.1"));
  expect_error(router("source = \"2001:db8::1\""), "this is an IPv4 router");
  expect_error(router("source = \"192.0.2.100\""), "is a virtual address");
  EXPECT_TRUE(load(router("source = \"192.0.2.100\"\npriority = 255")).config);
}

TEST(Config, ABackupKeepsOnlyGlobalIpv6AddressesOnItsOwnInterface) {
  const std::string key = "ipv6_on_backup = true\n";
  const Loaded loaded = load(
      router(key + R"(extra_addresses = ["2001:db8::1/64", "fe80::1", {address = "2001:db8::2", )"
                   R"(interface = "eth1"}])"));
  const vrrp::VipConfig own = own_interface_vips(loaded.router());
  EXPECT_TRUE(own.keeps(ip("2001:db8::1")) && own.deprecated.contains(ip("2001:db8::1")));
  EXPECT_FALSE(own.keeps(ip("192.0.2.100")) || own.keeps(ip("fe80::1")));
  EXPECT_FALSE(vips_on("eth1", loaded.router()).keeps(ip("2001:db8::2")));

  const std::string ipv6 = R"("2001:db8::100/64")";
  EXPECT_FALSE(own_interface_vips(load(router("", ipv6)).router()).keeps(ip("2001:db8::100")));
  expect_error(router(key + "strict = true", ipv6), "strict = true");
  expect_error(router(key + "deprecated = false", ipv6), "deprecated = false");
  expect_warning(router(key + "accept = false", ipv6), "accept is false");
  expect_warning(router(key), "no global IPv6 address");
  EXPECT_THAT(load(router(key + R"(peers = ["2001:db8::100"])", ipv6)).messages,
              testing::Contains(testing::HasSubstr("a peer that owns")));

  const Loaded by_default = load("[defaults]\n" + key + router("strict = true"));
  EXPECT_THAT(by_default.messages, testing::IsEmpty());
  EXPECT_FALSE(by_default.router().ipv6_on_backup);
}

TEST(Config, TheMulticastGroupIsOfTheRoutersFamily) {
  EXPECT_EQ(load(router("multicast_group = \"224.0.0.81\"")).router().advert_group(),
            ip("224.0.0.81"));
  expect_error(router("multicast_group = \"192.0.2.1\""), "IPv4 multicast address");
  expect_error(router("multicast_group = \"ff02::12\""), "IPv4 multicast address");
}

TEST(Config, AnInterfaceIsTrackedIfAnyOfItsAddressesIs) {
  const Loaded loaded = load(router(R"(track_link = false
extra_addresses = [{address = "198.51.100.1", interface = "eth1", track = false},
                   {address = "198.51.100.2", interface = "eth2", track = false},
                   {address = "198.51.100.3", interface = "eth2"}])"));
  EXPECT_FALSE(tracks(loaded.router(), "eth0"));
  EXPECT_FALSE(tracks(loaded.router(), "eth1"));
  EXPECT_TRUE(tracks(loaded.router(), "eth2"));
}

TEST(Config, OnlyAHostAddressOrALinkLocalOneIsDeprecatedUnlessAKeySays) {
  const auto deprecated = [](const std::string& keys, const std::string& third) {
    const std::string addresses = R"("fe80::1/64", "2001:db8::1/64", )" + third;
    return own_interface_vips(load(router(keys, addresses)).router()).deprecated;
  };
  using Set = std::set<Address>;
  EXPECT_EQ(deprecated("", R"("2001:db8::2")"), (Set{ip("fe80::1"), ip("2001:db8::2")}));
  EXPECT_EQ(deprecated("deprecated = false", R"("2001:db8::2")"), Set{});
  EXPECT_EQ(deprecated("deprecated = true", R"({address = "2001:db8::2", deprecated = false})"),
            (Set{ip("fe80::1"), ip("2001:db8::1")}));
}

}  // namespace
}  // namespace vx::config

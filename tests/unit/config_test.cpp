#include "config_fixture.h"

#include <fmt/ranges.h>
#include "literals.h"

namespace vx::config {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

std::string many_routers(size_t count, size_t addresses_each) {
  std::string text;
  for (size_t i = 0; i < count; i++) {
    text += fmt::format("[[router]]\ninterface = \"eth{}\"\nvrid = 1\naddresses = [", i);
    for (size_t j = 1; j <= addresses_each; j++) text += fmt::format("\"192.0.2.{}\",", j);
    text += "]\n";
  }
  return text;
}

TEST(Config, TakesWhatItsLimitsAllowAndNamesTheLimitBeyond) {
  EXPECT_EQ(load(many_routers(8192, 4)).config.value().address_count(), 32768);
  expect_error(many_routers(8193, 1), "f:32769: error: there are 8193 routers; the limit is 8192");
  expect_error(many_routers(257, 128), "past the limit of 32768");
  const std::vector<std::string> list(1025, R"("192.0.2.1")");
  expect_error(fmt::format("sbfd_allow = [{}]\n{}", fmt::join(list, ",\n"), router()),
               "the limit is 1024");
  expect_error("x = " + std::string(1000, '['), "maximum nested value depth of 256");
}

TEST(Config, ShowsAHundredErrorsAndCountsTheRest) {
  std::string keys;
  for (int i = 0; i < 150; i++) keys += fmt::format("x{} = 1\n", i);
  const Loaded loaded = load(router(keys));
  EXPECT_EQ(loaded.messages.size(), 101);
  EXPECT_EQ(loaded.messages.back(), "f: and 50 more");
}

TEST(Config, AHopAllowanceNeedsPeers) {
  EXPECT_EQ(load(router("max_hops = 2\npeers = [\"198.51.100.1\"]")).router().max_hops, 2);
  expect_error(router("max_hops = 2"), "needs peers");
}

TEST(Config, FromFlagsHasATextThatLoadsTheSame) {
  Diagnostics diagnostics("f");
  const Config config =
      load_flags({"eth0", 7, {"192.0.2.9/24"}, 150, "p2p", "3.3ms"}, exists, diagnostics).value();
  EXPECT_TRUE(load(config.text).router() == config.routers.at(0));
}

TEST(Config, HasTheDocumentedDefaults) {
  const Loaded loaded = load(router());
  const vrrp::Settings& r = loaded.router();
  EXPECT_THAT(loaded.messages, IsEmpty());
  EXPECT_EQ(loaded.config.value().attach, Attach::automatic);
  EXPECT_EQ(std::tuple(r.name, r.priority, r.advert_interval, r.preempt, r.preempt_delay, r.accept,
                       r.virtual_mac),
            std::tuple("eth0-51", 100, 1s, true, 0s, true, true));
  EXPECT_EQ(std::tuple(r.detect, r.bfd_interval, r.bfd_multiplier, r.checksum, r.strict),
            std::tuple(vrrp::Detect::sbfd, 10ms, 3, std::nullopt, false));
}

TEST(Config, ReadsEveryKey) {
  const Loaded loaded =
      load("attach = 'tc'\nsbfd_allow = ['192.0.2.0/28']\n" + router(R"(name = "gw"
priority = 7
version = 3
advert_interval = "20ms"
preempt_delay = "2m"
accept = false
peers = ["192.0.2.2"]
bfd_interval = "3.3ms"
bfd_multiplier = 5
checksum = "rfc9568"
strict = true
checks = [])"));
  const vrrp::Settings& r = loaded.router();
  EXPECT_EQ(loaded.config.value().attach, Attach::tc);
  EXPECT_THAT(loaded.config.value().sbfd_allow, ElementsAre(prefix("192.0.2.0/28")));
  EXPECT_EQ(
      std::tuple(r.name, r.priority, r.advert_interval, r.preempt_delay, r.accept, r.virtual_mac),
      std::tuple("gw", 7, 20ms, 2min, false, false));
  EXPECT_EQ(std::tuple(r.bfd_interval, r.bfd_multiplier, r.checksum, r.strict),
            std::tuple(3300us, 5, vrrp::ChecksumForm::rfc9568, true));
  EXPECT_THAT(r.peers, ElementsAre(ip("192.0.2.2")));
}

TEST(Config, AnIpv6RouterLeadsWithALinkLocalAddress) {
  EXPECT_THAT(load(router("", R"("2001:db8::100/64")")).router().addresses,
              ElementsAre(prefix("fe80::200:5eff:fe00:233/64"), prefix("2001:db8::100/64")));
  EXPECT_THAT(load(router("", R"("2001:db8::100", "fe80::1/64")")).router().addresses,
              ElementsAre(prefix("fe80::1/64"), prefix("2001:db8::100/128")));
}

TEST(Config, TheFamiliesMayShareAVrid) {
  const Loaded loaded = load(router() + router("", R"("fe80::1")"));
  EXPECT_EQ(loaded.config.value().routers.at(1).name, "eth0-51-v6");
}

TEST(Config, ABadValueGetsItsLineCauseAndFix) {
  for (const auto& [line, message] : std::vector<std::pair<std::string, std::string>>{
           {"priority = 0", "priority must be a whole number from 1 to 255, not 0"},
           {"priority = 256", "priority must be a whole number from 1 to 255, not 256"},
           {"priority = 1.5", "priority must be a whole number"},
           {"priority = '9x'", "priority must be a whole number from 1 to 255"},
           {"priorty = 9", R"(unknown key "priorty"; did you mean "priority"?)"},
           {"zzz = 9", R"(unknown key "zzz"; remove it)"},
           {"attach = 'tc'", R"(unknown key "attach"; move it above)"},
           {"preempt = 'yes'", "preempt must be true or false"},
           {"advert_interval = 1", "advert_interval must be a number and a unit"},
           {"advert_interval = '15ms'", "advert_interval must be a multiple of 10ms"},
           {"advert_interval = '41s'", "advert_interval must be from 10ms to 40.95s"},
           {"bfd_interval = '99us'", "bfd_interval must be from 100us"},
           {"bfd_interval = 10ms", "not valid TOML"},
           {"bfd_multiplier = 0", "bfd_multiplier must be a whole number from 1"},
           {"detect = 'bfd'", R"(detect must be one of "sbfd", "p2p", "p2mp", "none", not "bfd")"},
           {"unicast_peer = []", R"(unknown key "unicast_peer"; write peers)"},
           {"version = 4", "version must be a whole number from 2 to 3"},
           {"advert_interval = 2",
            R"(advert_interval must be a number and a unit; write "2s" for)"},
           {"bfd_interval = '3.3'",
            R"(bfd_interval must be a number and a unit; write "3.3s" for seconds or "3.3ms")"},
           {"name = ''", "name must have 1 to 64 bytes"},
           {R"(name = "a\nb")", "name must have 1 to 64 bytes and no control character"},
           {"peers = '192.0.2.2'", "peers must be a list"},
           {"peers = ['192.0.2.2/24']", "peers has 192.0.2.2/24; write a peer without"},
           {"peers = ['2001:db8::2']", "peers has 2001:db8::2, but this is an IPv4 router"},
           {"vrid = 52", "not valid TOML"}}) {
    expect_error(router(line), "f:5: error: " + message);
  }
}

TEST(Config, ReadsVersion2AndP2p) {
  const Loaded v2 = load(router(
      "version = 2\npassword = 'abcdefghi'\ndetect = 'p2p'\nbackup_advert_interval = '255s'"));
  EXPECT_EQ(v2.router().authentication, vrrp::Authentication::simple_text("abcdefgh"));
  EXPECT_EQ(v2.router().backup_advert_interval, 255s);
  EXPECT_THAT(v2.messages, ElementsAre(HasSubstr("only the first 8 are used")));
  const Loaded table =
      load(router("detect = 'p2p'\np2p_peers = [{address = '192.0.2.2', priority = 7}]"));
  EXPECT_THAT(table.router().p2p_peers, ElementsAre(testing::FieldsAre(ip("192.0.2.2"), 7, 0s)));
}

TEST(Config, RefusesWhatAVersionOrADetectorCannotDo) {
  expect_error(router("password = 'x'"), "password exists only in VRRPv2");
  expect_error(router("version = 2\nadvert_interval = '500ms'"), "must be a multiple of 1s");
  expect_error(router("version = 2", "'fe80::1'"), "2 is for IPv4 only");
  expect_error(router("detect = 'p2mp'\npeers = ['192.0.2.2']"), R"("p2mp" needs multicast)");
  expect_error(router("detect = 'p2p'\np2p_peers = [{address = '192.0.2.2'}]"),
               "priority is missing");
  expect_error(router("detect = 'p2p'\np2p_peers = ['192.0.2.2']"), "p2p_peers must be");
  expect_error(
      router("detect = 'p2p'\np2p_peers = [{address = '2001:db8::2', priority = 1}]", "'fe80::1'"),
      "give the link-local address");
}

TEST(Config, ReadsTheRaTable) {
  const auto with = [](const std::string& keys) {
    return router("[router.ra]\n" + keys, "'fe80::1'");
  };
  const ra::Settings ra =
      load(with("prefixes = ['2001:db8::1/64']\nlifetime = '1m'\ndns = ['2001:db8::53']"))
          .router()
          .ra.value();
  EXPECT_THAT(ra.prefixes, ElementsAre(prefix("2001:db8::/64")));
  EXPECT_EQ(std::tuple(ra.lifetime, ra.interval, ra.dns),
            std::tuple(60s, 20s, std::vector{ip("2001:db8::53")}));
  expect_error(router("[router.ra]"), "ra is for IPv6");
  expect_error(with("lifetime = '10s'\ninterval = '20s'"),
               "lifetime must be at least the interval");
  expect_error(with("prefixes = ['fe80::/64']"), "not a subnet to advertise");
  expect_error(with("valid_lifetime = '1h'\npreferred_lifetime = '2h'"),
               "must not exceed valid_lifetime");
  expect_error(with("priority = 1"), "move it above the [router.ra] line");
}

TEST(Config, RefusesAddressesThatCannotWork) {
  expect_error(router("", ""), "f:4: error: addresses is empty");
  expect_error(router("", "'192.0.2.300'"), R"("192.0.2.300" is not an address)");
  expect_error(router("", "'224.0.0.18'"), "which a host cannot have");
  expect_error(router("", "'192.0.2.255/24'"), "which a host cannot have");
  expect_error(router("", "'192.0.2.1/0'"), "give the subnet's prefix length");
  expect_error(router("", "'192.0.2.1', '192.0.2.1/24'"), "192.0.2.1 twice");
  expect_error(router("", "'192.0.2.1', '2001:db8::1'"), "a [[router]] for each family");
  std::string many = "'fe80::1'";
  for (int i = 1; i <= 255; i++) many += ", '2001:db8::" + std::to_string(i) + "'";
  expect_error(router("", many), "256 entries and an advert holds 255");
}

TEST(Config, RefusesWhatTwoRoutersCannotShare) {
  const auto second = [](const std::string& rest) {
    return "[[router]]\ninterface = 'eth0'\n" + rest;
  };
  expect_error(router() + router(),
               "f:8: error: vrid 51 is already used for IPv4 on eth0 at line 3");
  expect_error(router() + second("vrid = 52\naddresses = ['192.0.2.100']"),
               "which the router at line 4 also has");
  expect_error(router("name = 'x'") + second("vrid = 52\naddresses = ['192.0.2.9']\nname = 'x'"),
               "already used at line 5");
}

TEST(Config, ExplainsAMissingOrMisshapenTable) {
  expect_error("", "f: error: there is no router");
  expect_error("vrrp_instance VI_1 {", "looks like a keepalived.conf");
  expect_error("[router]\nvrid = 1", "f:1: error: router must be written [[router]]");
  expect_error("\n[[router]]\ninterface = 'eth0'\naddresses = ['192.0.2.1']",
               "f:2: error: vrid is missing");
  expect_error("# caf\xe9\n" + router(), "save the file as UTF-8");
}

TEST(Config, ReportsEveryFaultInTheFilesOrder) {
  EXPECT_THAT(load(router("zzz = 1\npriority = 0")).messages,
              ElementsAre(HasSubstr("f:5:"), HasSubstr("f:6:")));
}

TEST(Config, WarnsWithoutRefusing) {
  for (const char* line :
       {"priority = 255\npreempt = false", "peers = ['192.0.2.2']\nvirtual_mac = true",
        "bfd_multiplier = 1", "peers = ['192.0.2.100']", "bfd_interval = '2s'",
        "preempt = false\npreempt_delay = '1s'"}) {
    const Loaded loaded = load(router(line));
    EXPECT_TRUE(loaded.config) << line;
    EXPECT_THAT(loaded.messages, ElementsAre(HasSubstr(": warning: "))) << line;
  }
  EXPECT_THAT(load("[[router]]\ninterface = 'lan'\nvrid = 1\naddresses = ['192.0.2.1']").messages,
              ElementsAre(HasSubstr(R"(f:2: warning: interface "lan" does not exist)")));
}

TEST(Config, WarnsOfAddressesThatAreProbablyAMistake) {
  EXPECT_THAT(load(router("", "'192.0.2.0/24'")).messages,
              ElementsAre(HasSubstr("the subnet's own address")));
  const std::string ipv6 = router("", "'2001:db8::100'");
  EXPECT_THAT(load("sbfd_allow = ['2001:db8::/64']\n" + ipv6).messages,
              ElementsAre(HasSubstr("admits no Backup")));
  EXPECT_THAT(load("sbfd_allow = ['fe80::/64']\n" + ipv6).messages, IsEmpty());
}

TEST(Config, ReadsAByteOrderMarkAndCrlf) {
  EXPECT_EQ(
      load("\xef\xbb\xbf[[router]]\r\ninterface = 'eth0' \r\nvrid = 9\r\naddresses = ['192.0.2.1']")
          .router()
          .vrid,
      9);
}

TEST(Config, SurvivesDeepNesting) {
  std::string key = "a";
  for (int i = 0; i < 100000; i++) key += ".a";
  expect_error(key + " = 1", "f:1: error: the line has more than");
  expect_error("a = " + std::string(100000, '['), "f:1: error: not valid TOML");
}

TEST(Config, FlagsAreHeldToTheSameRules) {
  RouterFlags flags{.interface = "eth0",
                    .vrid = 51,
                    .addresses = {"192.0.2.100/24"},
                    .priority = 7,
                    .bfd_interval = "1ms"};
  Diagnostics diagnostics("flags");
  EXPECT_EQ(load_flags(flags, exists, diagnostics).value().routers.at(0).bfd_interval, 1ms);
  flags.vrid = 300;
  EXPECT_FALSE(load_flags(flags, exists, diagnostics));
  EXPECT_THAT(diagnostics.lines(),
              ElementsAre("flags: error: vrid must be a whole number from 1 to 255, not 300"));
}

}  // namespace
}  // namespace vx::config

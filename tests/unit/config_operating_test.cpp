// Checks, groups, hooks, routes and further addresses; and files as people save them.

#include "config/text_file.h"
#include "config_fixture.h"
#include "literals.h"
#include "proto/vrrp/vip_config.h"

namespace vx::config {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

std::string with_check(const std::string& keys, const std::string& more = "") {
  return router("checks = ['web']\n" + more) + "[[check]]\nname = 'web'\n" + keys + "\n";
}

std::string member(int vrid, const std::string& more) {
  return fmt::format(
      "[[router]]\ninterface = 'eth0'\nvrid = {0}\naddresses = ['192.0.2.{0}']\ngroup = "
      "'edge'\n{1}\n",
      vrid, more);
}

Config valid(const std::string& text) {
  const Loaded loaded = load(text);
  EXPECT_THAT(loaded.messages, IsEmpty());
  return loaded.config.value_or(Config{});
}

TEST(ConfigChecks, HaveTheDocumentedDefaults) {
  const Config config = valid(with_check("command = ['pidof', 'haproxy']"));
  EXPECT_EQ(config.checks.at(0), (health::Settings{.name = "web",
                                                   .command = {"pidof", "haproxy"},
                                                   .interval = 1s,
                                                   .timeout = 1s,
                                                   .rise = 2,
                                                   .fall = 2}));
  EXPECT_THAT(config.routers.at(0).checks, ElementsAre(health::Tracked{"web"}));
  EXPECT_EQ(valid(with_check("tcp = '[::1]:80'\ninterval = '5s'")).checks.at(0).timeout, 5s);
  EXPECT_EQ(valid(with_check("bfd = 'fe80::1'\ninterface = 'eth1'")).checks.at(0).kind,
            health::Kind::bfd);
}

TEST(ConfigChecks, RefuseWhatCannotWork) {
  for (const auto& [keys, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "needs one of command, interface, file, process, tcp, bfd"},
           {"file = '/x'\ntcp = 'localhost:1'", "tcp cannot go with file"},
           {"command = 'pidof haproxy'", "command must be a list of words"},
           {"command = []", "command must start with a program"},
           {R"(command = ["a", "\u0000"])", "and no NUL"},
           {"file = 'ready'", "file must be a path that starts with /"},
           {"tcp = '::1:80'", "is not an address and a port"},
           {"tcp = '127.0.0.1:65536'", "is not an address and a port"},
           {"bfd = 'fe80::1'", "bfd is link-local; say where"},
           {"process = ''", "process must be a name"},
           {"process = 'x'\nweight = 255", "weight must be a whole number from -254 to 254"},
           {"process = 'x'\nfal = 2", R"(did you mean "fall"?)"},
           {"process = 'x'\n[[check]]\nname = 'web'\nprocess = 'y'", "is already used at line"}})
    expect_error(with_check(keys), message);
  expect_error(router("checks = ['wep']") + "[[check]]\nname = 'web'\nprocess = 'x'",
               R"(no [[check]] has that name; did you mean "web"?)");
}

TEST(ConfigChecks, WarnOfWhatWillDoNothing) {
  expect_warning(with_check("command = ['absent']"), R"("absent" is not a program)");
  expect_warning(with_check("process = 'x'\nuser = 'absent'"), "nothing can run as that user");
  expect_warning(with_check("interface = 'eth1'\nfall = 3"), "which reacts at once");
  expect_warning(router() + "[[check]]\nname = 'web'\nprocess = 'x'", "it is never run");
  for (const char* more : {"preempt = false", "priority = 255", "priority = 1"})
    expect_warning(with_check("process = 'x'\nweight = -20", more), "can never cause a move");
  valid(with_check("process = 'x'\nweight = -20"));
}

TEST(ConfigGroups, GiveEveryMemberTheChecksOfAll) {
  const std::string checks =
      "[[check]]\nname = 'a'\nprocess = 'x'\n[[check]]\nname = 'b'\nprocess = 'y'\n";
  const Config config =
      valid(member(1, "checks = [{name = 'a', weight = -5}]") + member(2, "") + checks +
            "[[group]]\nname = 'edge'\nchecks = ['b']\non_change = ['tell']");
  EXPECT_THAT(config.routers.at(1).checks,
              ElementsAre(health::Tracked{"a", -5}, health::Tracked{"b"}));
  EXPECT_EQ(config.group_hooks.at("edge").size(), 1);
  expect_error(
      member(1, "checks = [{name = 'a', weight = -5}]") + member(2, "checks = ['a', 'b']") + checks,
      "with another weight or on_failure than elsewhere in its group");
  expect_error(router() + "[[group]]\nname = 'edge'", "is no router's group");
  expect_warning(member(1, ""), "has no other router");
  expect_warning(member(1, "") + member(2, "preempt = false"), "only if all its routers do");
}

TEST(ConfigHooks, ComeInTheOrderInWhichTheyRun) {
  const Config config = valid(
      router("on_change = ['tell']\nbefore_active = ['commit']\nhook_user = 'u'\n"
             "[[router.hook]]\nwhen = ['fault']\ncommand = ['page']\nuser = 'v'\ntimeout = '3s'"));
  const auto& hooks = config.routers.at(0).hooks;
  ASSERT_EQ(hooks.size(), 3);
  EXPECT_TRUE(hooks[0].before_active && hooks[0].states.none() && hooks[1].states.all());
  EXPECT_EQ(std::tuple(hooks[0].limit(true), hooks[1].limit(false), hooks[2].limit(false)),
            std::tuple(2s, 60s, 3s));
  EXPECT_EQ(hooks[1].user + hooks[2].user, "uv");
  expect_error(router("hook = [{when = ['master'], command = ['x']}]"), R"(not "master")");
}

TEST(ConfigRouting, ReadsRoutesAndRules) {
  const Config config =
      valid(router("routes = [{to = 'default', via = '2001:db8::9'}, {to = '203.0.113.0/24', type "
                   "= 'blackhole', table = 9}]\n"
                   "rules = [{fwmark = 7, table = 9}]"));
  const vrrp::Settings& read = config.routers.at(0);
  EXPECT_EQ(to_string(read.routes.at(0)), "::/0 via 2001:db8::9");
  EXPECT_EQ(to_string(read.routes.at(1)), "blackhole 203.0.113.0/24 table 9");
  EXPECT_THAT(read.rules, ElementsAre(Rule{.fwmark = 7, .table = 9, .priority = 16384}));
  expect_error(router("routes = [{to = '203.0.113.1/24', via = '192.0.2.9'}]"),
               "did you mean 203.0.113.0/24?");
  expect_error(router("routes = [{to = '203.0.113.0/24', via = '2001:db8::9'}]"),
               "of another family");
  expect_error(router("routes = [{to = 'default'}]"), "a route needs via, interface or both");
  expect_error(router("routes = [{to = 'default', via = []}]"),
               "a route needs via, interface or both");
  expect_error(router("routes = [{to = 'default', via = 'fe80::9'}]"), "interface is missing");
  expect_error(router("rules = [{from = '192.0.2.1'}]"), "table is missing");
}

TEST(ConfigAddresses, AreAdvertisedInOnePlaceAndPutInAnother) {
  const Config config = valid(
      router("extra_addresses = ['2001:db8::7/64', {address = '203.0.113.1', interface = 'eth1'}]",
             "'192.0.2.100/24', {address = '198.51.100.1/24', interface = 'eth1'}"));
  const vrrp::Settings& read = config.routers.at(0);
  EXPECT_THAT(read.addresses, ElementsAre(prefix("192.0.2.100/24"), prefix("198.51.100.1/24")));
  EXPECT_THAT(own_interface_vips(read).addresses,
              ElementsAre(prefix("192.0.2.100/24"), prefix("2001:db8::7/64")));
  EXPECT_THAT(vips_on("eth1", read).addresses,
              ElementsAre(prefix("198.51.100.1/24"), prefix("203.0.113.1")));
  expect_error(router("extra_addresses = ['192.0.2.100']"), "also in addresses");
  expect_error(member(1, "") + member(2, "extra_addresses = ['192.0.2.1']"), "keep it in one");
  EXPECT_EQ(
      valid(router("link_local_first = false", "'2001:db8::1'")).routers.at(0).addresses.size(), 1);
}

std::string widened(const std::string& text, size_t width, bool is_big_endian) {
  std::string wide;
  for (const char character : text) {
    const std::string zeros(width - 1, '\0');
    wide += is_big_endian ? zeros + character : character + zeros;
  }
  return wide;
}

TEST(ConfigFiles, ReadTheSameHoweverTheyWereSaved) {
  const std::string clean = "a = 1\nb = 2\n";
  const std::string windows = "a = 1\r\nb = 2\r\n";
  for (const std::string& saved :
       {"\xef\xbb\xbf" + windows, "\xff\xfe" + widened(windows, 2, false),
        "\xfe\xff" + widened(clean, 2, true), widened(clean, 2, false), widened(clean, 2, true),
        std::string("\xff\xfe\0\0", 4) + widened(clean, 4, false), std::string("a = 1\rb = 2\r"),
        std::string("a = 1\r\r\nb = 2\r\n\x1a")}) {
    Diagnostics diagnostics("f");
    EXPECT_EQ(decode_text(saved, diagnostics), clean) << testing::PrintToString(saved);
  }
  Diagnostics diagnostics("f");
  EXPECT_FALSE(decode_text("\xff\xfe\x61", diagnostics));
  EXPECT_THAT(diagnostics.lines(), ElementsAre(HasSubstr("UTF-16LE")));
}

TEST(ConfigFiles, IgnoreStraySpacesOrNameThem) {
  EXPECT_EQ(valid("[[router]]\ninterface = ' eth0'\nvrid = 51\naddresses = "
                  "['192.0.2.100/24\u00a0']\ndetect = 'p2p '")
                .routers,
            valid(router("detect = 'p2p'")).routers);
  expect_error(router("priority\u00a0= 7"), "no-break space");
  expect_error(router("name = \u201cx\u201d"), "curly quotes");
  expect_warning(router("version = 2\npassword = 'abc '"), "ends with a space");
}

TEST(ConfigFiles, NeverQuoteAPassword) {
  for (const char* line : {"password = trustno1", "password = 12e45x", "password = nanny"})
    EXPECT_THAT(load(router(line)).messages,
                ElementsAre(Not(testing::ContainsRegex("trus|12e|nann"))));
}

}  // namespace
}  // namespace vx::config

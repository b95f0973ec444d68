// Included files, [defaults], and the keys that belong to the daemon and not to a router.

#include <map>

#include "config_fixture.h"

namespace vx::config {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// Every pattern matches all of `parts`.
Loaded load_with(const std::string& text, const std::map<std::string, std::string>& parts) {
  HostProbe host(exists);
  host.read_files = [&](const std::string&) {
    std::vector<File> files;
    files.reserve(parts.size());
    for (const auto& [path, content] : parts) files.push_back({path, content});
    return files;
  };
  Diagnostics diagnostics("f");
  auto config = load_text("include = ['*']\n" + text, host, diagnostics);
  return {std::move(config), diagnostics.lines()};
}

TEST(ConfigInclude, JoinsRoutersAndDefaults) {
  const Loaded loaded = load_with("[defaults]\npriority = 120\n" + router(),
                                  {{"a", "[defaults]\ninterface = 'eth1'"},
                                   {"b", "[[router]]\nvrid = 9\naddresses = ['192.0.2.9/24']"}});
  ASSERT_THAT(loaded.messages, IsEmpty());
  const auto& routers = loaded.config.value().routers;
  ASSERT_EQ(routers.size(), 2);
  EXPECT_EQ(routers[0].interface, "eth0");
  EXPECT_EQ(routers[1].interface, "eth1");
  EXPECT_EQ(routers[1].priority, 120);
}

TEST(ConfigInclude, NamesTheFileAndLineOfEachMistake) {
  for (const auto& [part, message] : std::vector<std::pair<std::string, std::string>>{
           {"\n\nstartup_delay = '2s'", "b:3: error: \"startup_delay\" is already set at f:2"},
           {"\ninclude = ['c']", "b:2: error: include may stand only in the main file"},
           {"\n\n\n[[router]", "b:4: error"},
           {"[defaults]\npriority = 0", "b:2: error: priority"}}) {
    const Loaded loaded = load_with("startup_delay = '1s'\n" + router(), {{"a", "#"}, {"b", part}});
    EXPECT_FALSE(loaded.config) << part;
    EXPECT_THAT(loaded.messages, ElementsAre(HasSubstr(message)));
  }
}

TEST(ConfigInclude, AMissingFileIsAnErrorButAnEmptyPatternIsNot) {
  expect_error("include = ['site.toml']\n" + router(), "is not a file here");
  EXPECT_TRUE(load_with(router(), {}).config);
}

TEST(ConfigDefaults, AMistakeIsReportedOnceForAllRouters) {
  expect_error("[defaults]\npriorty = 5\n" + router() +
                   "[[router]]\ninterface = 'eth1'\nvrid = 9\naddresses = ['192.0.2.9/24']",
               "f:2: error");
}

TEST(ConfigDefaults, DoNotSwallowAnIncludeBelowThem) {
  expect_error("[defaults]\ninclude = ['*']", "belongs above it");
}

TEST(ConfigNumbers, MayBeInQuotes) {
  EXPECT_EQ(load(router("priority = '150'")).router().priority, 150);
  for (const char* bad : {"''", "'1e2'", "'15 0'", "'256'", "'99999999999999999999'"})
    expect_error(router(std::string("priority = ") + bad), "priority must be");
}

TEST(ConfigDaemon, RefusesWhatCannotWork) {
  for (const auto& [top, message] : std::vector<std::pair<std::string, std::string>>{
           {"static_addresses = [{address = '192.0.2.100/24', interface = 'eth0'}]",
            "is a virtual address of eth0-51"},
           {"static_addresses = [{address = '192.0.2.7/24'}]", "interface"},
           {"static_addresses = [{address = '2001:db8::7/64', interface = 'eth0', label = 'x'}]",
            "only for IPv4"},
           {"[[fifo]]\npath = '/run/a'\n[[fifo]]\npath = '/run/a'", "another FIFO"},
           {"static_addresses = [{address = '192.0.2.7/24', interface = 'eth0', autojoin = true}]",
            "only for a multicast"},
           {"static_addresses = [{address = '2001:db8::7', interface = 'eth0', mngtmpaddr = true}]",
            "length of 64"},
           {"on_start = {timeout = '1s'}", "command"},
           {"startup_delay = '2h'", "startup_delay"}})
    expect_error(top + "\n" + router(), message);
}

TEST(ConfigAnnouncements, RefuseAFlood) {
  expect_error(router("garp_refresh = '1ms'"), "at least 100ms");
  expect_error(router("garp_repeat = 101"), "garp_repeat");
}

}  // namespace
}  // namespace vx::config

// The keys `arbiter`, `arbiter_id` and `arbiter_lease`.

#include "literals.h"
#include "unit/config_fixture.h"

namespace vx::config {
namespace {

std::string arbitrated(const std::string& more = "",
                       const std::string& addresses = R"("192.0.2.100/24")") {
  return router("arbiter = '192.0.2.9'\n" + more, addresses);
}

arbiter::Settings settings_of(const std::string& text) {
  return load(text).router().arbiter.value();
}

TEST(ConfigArbiter, IsOffByDefaultAndTakesAPort) {
  EXPECT_FALSE(load(router()).router().arbiter);
  EXPECT_EQ(settings_of(arbitrated()).server, (Socket{ip("192.0.2.9"), 7785}));
  EXPECT_EQ(settings_of(arbitrated()).lease, 70ms);
  EXPECT_EQ(settings_of(router("arbiter = '[2001:db8::9]:7786'")).server,
            (Socket{ip("2001:db8::9"), 7786}));
}

// Hosts of different releases must agree on the names.
TEST(ConfigArbiter, NamesARouterByItsAddressesOrItsId) {
  const auto names = [](const std::string& more, const std::string& addresses) {
    return settings_of(arbitrated(more, addresses)).names;
  };
  EXPECT_THAT(names("", "'192.0.2.100/24'"), testing::ElementsAre(0x3f6400b77e7cbd39U));
  EXPECT_THAT(names("arbiter_id = 'site'", "'192.0.2.100/24'"),
              testing::ElementsAre(0xa228331a18fb4U));
  EXPECT_EQ(names("", "'192.0.2.101/24', '192.0.2.100/24'"),
            names("", "'192.0.2.100/32', '192.0.2.101/32'"));
}

TEST(ConfigArbiter, RefusesWhatCouldNotKeepItsPromise) {
  expect_error(router("arbiter = 'third.example'"), "is not an address");
  expect_error(router("arbiter = '192.0.2.100'"), "is a virtual address");
  expect_error(arbitrated("peers = ['192.0.2.9']"), "is one of the routers");
  expect_error(arbitrated("priority = 255"), "use 254");
  expect_error(arbitrated("arbiter_lease = '801ms'"), "arbiter_lease");
  expect_error(arbitrated("", "'fe80::100/64'"), "needs arbiter_id");
  expect_warning(router("arbiter_id = 'site'"), "is ignored without arbiter");

  const std::string other = "[[router]]\ninterface = 'eth1'\nvrid = 51\n";
  expect_error(arbitrated("group = 'g'") + other + "addresses = ['198.51.100.1/24']\ngroup = 'g'",
               "for all the routers of a group");
  expect_error(arbitrated("arbiter_id = 'x'") + other +
                   "addresses = ['198.51.100.1/24']\narbiter = '192.0.2.9'\narbiter_id = 'x'",
               "give each its own arbiter_id");
}

}  // namespace
}  // namespace vx::config

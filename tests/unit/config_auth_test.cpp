// The [auth] tables.

#include "config_fixture.h"

namespace vx::config {
namespace {

std::string key(int id) { return fmt::format("{{id = {0}, secret = '{1:s<32}'}}", id, id); }

std::string auth(const std::string& more = "") {
  return fmt::format("[auth]\nkeys = [{}]\n{}\n", key(1), more);
}

TEST(ConfigAuth, OneTableTurnsOnAdvertsAndBfd) {
  const Loaded loaded = load(auth() + router());
  const auth::Settings settings = loaded.router().auth.value();
  EXPECT_TRUE(settings.enforces() && settings.covers_bfd);
  EXPECT_EQ(settings.active_key, 1);
  EXPECT_EQ(settings.keys.at(0).bfd_secret.size(), 20);
  EXPECT_EQ(loaded.config.value().bfd_keys.size(), 1);
  EXPECT_EQ(load(auth("bfd = false") + router()).config.value().bfd_keys.size(), 0);
}

TEST(ConfigAuth, ARouterChangesOnlyWhatItNamesOrOptsOut) {
  const auto own = load(auth() + router("auth = {mode = 'permissive'}")).router().auth.value();
  EXPECT_EQ(std::tuple(own.mode, own.keys.size()), std::tuple(auth::Mode::permissive, 1));
  EXPECT_FALSE(load(auth() + router("auth = false")).router().auth);
}

TEST(ConfigAuth, FailsClosed) {
  const auto with = [](const std::string& keys, const std::string& more = "") {
    return fmt::format("[auth]\nkeys = [{}]\n{}\n{}", keys, more, router());
  };
  expect_error(with(""), "must list a key");
  expect_error(with(key(1), "active_key = 2"), "no key has that id");
  expect_error(with(key(1) + ',' + key(2)), "say which of them signs");
  expect_error(with(key(1) + ',' + key(1)), "is used twice");
  expect_error(with("{id = 1, secret = 'short'}"), "has 5 bytes, and must have 32 to 64");
  expect_error(with("{id = 1, file = 'key'}"), "must be a path that starts with /");
  expect_error(with(key(1), "mode = 'off'"), "receive-only");
  std::string nine = key(9);
  for (int id = 1; id < 9; id++) nine += ',' + key(id);
  expect_error(with(nine), "the limit is 8");
}

TEST(ConfigAuth, NoMessageAndNoSavedCopyHasTheKey) {
  EXPECT_THAT(load(auth() + router()).config.value().text,
              testing::Not(testing::HasSubstr("sssss")));
  for (const char* entry :
       {"{id = 1, secret = hunter2}", "{id = 1, file = 'hunter2'}", "{id = 1, secret = 'hunter2}",
        "{id = 1, key = 'hunter2'}", "{id = 1, secret = ['hunter2']}", "'hunter2'"}) {
    const Loaded loaded = load(fmt::format("[auth]\nkeys = [{}]\n{}", entry, router()));
    EXPECT_FALSE(loaded.config) << entry;
    EXPECT_THAT(loaded.messages, testing::Each(testing::Not(testing::HasSubstr("hunter2"))));
  }
}

}  // namespace
}  // namespace vx::config

// Loading a configuration from text.
#pragma once

#include <gmock/gmock.h>

#include "config/toml/load.h"

namespace vx::config {

struct Loaded {
  std::optional<Config> config;
  std::vector<std::string> messages;

  const vrrp::Settings& router() const { return config.value().routers.at(0); }
};

inline bool exists(Need need, const std::string& name) {
  return need == Need::interface ? name.starts_with("eth") : name != "absent";
}

inline Loaded load(const std::string& text) {
  Diagnostics diagnostics("f");
  auto config = load_text(text, exists, diagnostics);
  return {std::move(config), diagnostics.lines()};
}

/// `more` starts on line 5.
inline std::string router(const std::string& more = "",
                          const std::string& addresses = R"("192.0.2.100/24")") {
  return "[[router]]\ninterface = \"eth0\"\nvrid = 51\naddresses = [" + addresses + "]\n" + more +
         "\n";
}

inline void expect_error(const std::string& text, const std::string& message) {
  const Loaded loaded = load(text);
  EXPECT_FALSE(loaded.config) << text;
  EXPECT_THAT(loaded.messages, testing::ElementsAre(testing::HasSubstr(message))) << text;
}

inline void expect_warning(const std::string& text, const std::string& message) {
  const Loaded loaded = load(text);
  EXPECT_TRUE(loaded.config) << text;
  EXPECT_THAT(loaded.messages, testing::ElementsAre(testing::HasSubstr(message))) << text;
}

}  // namespace vx::config

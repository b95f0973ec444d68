// Importing a keepalived.conf from text.
#pragma once

#include <fnmatch.h>

#include <map>

#include "config/keepalived/import.h"
#include "config_fixture.h"

namespace vx::keepalived {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

class Import : public testing::Test {
 protected:
  void read(const std::string& text) {
    options.read_files = [this](const std::string& pattern) {
      std::vector<File> found;
      for (const auto& [path, content] : files) {
        if (fnmatch(pattern.c_str(), path.c_str(), FNM_PATHNAME) == 0)
          found.push_back({path, content});
      }
      return found;
    };
    result = convert({"/k/main.conf", text}, options);
    config::Diagnostics unheard("");
    config::HostProbe host(config::has_everything);
    host.is_for_keepalived = options.live.has_value();
    loaded = config::load_text(result.toml, host, unheard).value_or(config::Config{});
  }

  /// `more` starts on line 4.
  static std::string instance(const std::string& more = "", int vrid = 51) {
    return fmt::format(
        "vrrp_instance V{0} {{\ninterface eth0\nvirtual_router_id {0}\n{1}\n"
        "virtual_ipaddress {{\n192.0.2.{0}/24\n}}\n}}\n",
        vrid, more);
  }
  static std::string in_globals(const std::string& lines) {
    return "global_defs {\n" + lines + "\n}\n";
  }
  const vrrp::Settings& router_of(const std::string& text) {
    read(text);
    EXPECT_TRUE(result.is_whole) << testing::PrintToString(result.remarks);
    return loaded.routers.at(0);
  }
  /// The result has each of these, and nothing is lost.
  void expect_lines(const std::string& text, const std::vector<std::string>& lines) {
    router_of(text);
    for (const std::string& line : lines) EXPECT_THAT(result.toml, HasSubstr(line));
    EXPECT_THAT(result.remarks, Not(Contains(HasSubstr("not carried over"))));
  }
  void expect_fault(const std::string& text, const std::string& message) {
    read(text);
    EXPECT_FALSE(result.is_whole) << text;
    EXPECT_THAT(result.remarks, Contains(HasSubstr(message)));
  }

  Options options{.id = "left"};
  std::map<std::string, std::string> files;
  Conversion result;
  config::Config loaded;
};

}  // namespace vx::keepalived

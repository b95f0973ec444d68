#include "app/loader/config_loader.h"

#include <map>
#include <optional>
#include <string>
#include <utility>

#include "os/netlink/linux_netlink.h"
#include "os/process/accounts.h"
#include "os/process/programs.h"

namespace vx {

LoadedConfig ConfigLoader::load() const {
  std::optional<os::LinuxNetlink> netlink;
  const auto look_up = [&](config::Need need, const std::string& name) {
    if (need == config::Need::program) return os::find_program(name).has_value();
    if (need == config::Need::user) return os::find_account(name).has_value();
    return (netlink ? *netlink : netlink.emplace()).query_link(name).has_value();
  };
  // Cached, because many routers name the same things.
  std::map<std::pair<config::Need, std::string>, bool> known;
  const auto exists = [&](config::Need need, const std::string& name) {
    const auto [entry, is_new] = known.try_emplace({need, name});
    if (is_new) entry->second = look_up(need, name);
    return entry->second;
  };
  config::Diagnostics diagnostics(has_file() ? file.string() : "command line");
  auto config = has_file() ? config::load_file(file, exists, diagnostics)
                           : config::load_flags(flags, exists, diagnostics);
  return {std::move(config), diagnostics.lines()};
}

}  // namespace vx

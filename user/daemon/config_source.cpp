#include "daemon/config_source.h"

#include "net/veth.h"

namespace vx::daemon {

Loaded ConfigSource::load() const {
  std::optional<net::Netlink> netlink;
  const auto exists = [&](const std::string& name) {
    return net::query_link(netlink ? *netlink : netlink.emplace(), name).has_value();
  };
  config::Diagnostics diagnostics(has_file() ? file.string() : "command line");
  auto config = has_file() ? config::load_file(file, exists, diagnostics)
                           : config::load_flags(flags, exists, diagnostics);
  return {std::move(config), diagnostics.lines()};
}

}  // namespace vx::daemon

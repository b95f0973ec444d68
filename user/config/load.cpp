#include "config/load.h"

#include <map>
#include <sstream>
#include <tuple>

#include "config/router_table.h"
#include "config/text_file.h"

namespace vx::config {
namespace {

// Parts of toml++'s messages for a value that lacks its quotes.
constexpr std::array kValueErrors{"parsing value", "integer", "floating-point", "boolean",
                                  "parsing time"};

// What no two routers may share, and the line of the one that came first.
class Claims {
 public:
  void add(const vrrp::Settings& router, TableReader& table) {
    const auto vrid = std::tuple(router.interface, router.family(), router.vrid);
    if (const auto first = claim(vrids_, vrid, table.line("vrid"))) {
      table.error("vrid",
                  fmt::format("{} is already used for {} on {} at line {}; choose another",
                              router.vrid, to_string(router.family()), router.interface, *first));
      return;
    }
    if (const auto first = claim(names_, router.name, table.line("name"))) {
      table.error("name", fmt::format("{} is already used at line {}; choose another",
                                      quote(router.name), *first));
    }
    for (const Prefix& prefix : router.addresses) {
      const auto address = std::pair(router.interface, prefix.address);
      if (const auto first = claim(addresses_, address, table.line("addresses"))) {
        table.error(
            "addresses",
            fmt::format("has {}, which the router at line {} also has on {}; keep it in one",
                        to_string(prefix.address), *first, router.interface));
      }
    }
  }

 private:
  template <typename Key>
  static std::optional<uint32_t> claim(std::map<Key, uint32_t>& taken, const Key& key,
                                       uint32_t line) {
    const auto [entry, added] = taken.emplace(key, line);
    return added ? std::nullopt : std::optional(entry->second);
  }

  std::map<std::tuple<std::string, Family, uint8_t>, uint32_t> vrids_;
  std::map<std::string, uint32_t> names_;
  std::map<std::pair<std::string, Address>, uint32_t> addresses_;
};

std::vector<vrrp::Settings> read_routers(const toml::array& tables, const InterfaceProbe& exists,
                                         Diagnostics& diagnostics) {
  std::vector<vrrp::Settings> routers;
  Claims claims;
  if (tables.size() > kMostRouters) {
    diagnostics.error(
        tables[kMostRouters].source().begin.line,
        fmt::format("there are {} routers; the limit is {}", tables.size(), kMostRouters));
    return routers;
  }
  size_t addresses = 0;
  for (const toml::node& node : tables) {
    TableReader table(*node.as_table(), diagnostics);
    const size_t errors = diagnostics.errors();
    vrrp::Settings router = read_router(table);
    if (diagnostics.errors() != errors) continue;
    addresses += router.addresses.size();
    if (addresses > kMostAddresses) {
      table.error("addresses",
                  fmt::format("takes all routers together past the limit of {}", kMostAddresses));
      break;
    }
    claims.add(router, table);
    if (!exists(router.interface)) {
      table.warning("interface", fmt::format("{} does not exist here; the router will wait for it",
                                             quote(router.interface)));
    }
    routers.push_back(std::move(router));
  }
  return routers;
}

void check_allowed_sources(const Config& config, TableReader& top) {
  for (const vrrp::Settings& router : config.routers) {
    const auto covers = [&](const Prefix& allowed) {
      if (!router.peers.empty())
        return std::ranges::any_of(router.peers,
                                   [&](const Address& peer) { return allowed.contains(peer); });
      if (allowed.address.family() != router.family()) return false;
      return router.family() == Family::ipv4 || allowed.address.is_link_local() ||
             allowed.contains(router.addresses.front().address);
    };
    if (config.sbfd_allow.empty() || router.detect != vrrp::Detect::sbfd ||
        std::ranges::any_of(config.sbfd_allow, covers))
      continue;
    top.warning("sbfd_allow", fmt::format("admits no Backup of {}; add the addresses they "
                                          "advertise from, which for IPv6 multicast are link-local",
                                          router.name));
  }
}

std::optional<Config> read_config(const toml::table& document, std::string_view text,
                                  const InterfaceProbe& exists, Diagnostics& diagnostics) {
  Config config{.text = std::string(text)};
  TableReader top(document, diagnostics);
  config.attach = static_cast<Attach>(top.choice("attach", {"auto", "xdp", "tc"}).value_or(0));
  config.sbfd_allow = top.prefixes("sbfd_allow", kMostAllowedPrefixes);
  top.unsupported("metrics", "metrics");
  top.unsupported("check", "health checks");
  const toml::node* routers = top.node("router");
  top.reject_unknown_keys(
      {{{"name", "interface", "vrid", "addresses", "priority", "peers", "detect"},
        "put it under a [[router]] line"},
       {{"ra"}, "write [router.ra], below its [[router]]"}});
  if (routers && routers->is_array_of_tables()) {
    config.routers = read_routers(*routers->as_array(), exists, diagnostics);
  } else if (routers) {
    top.error("router", "must be written [[router]], with double brackets, above its keys");
  } else {
    diagnostics.error(
        0, "there is no router; add a [[router]] table with interface, vrid and addresses");
  }
  check_allowed_sources(config, top);
  return diagnostics.errors() == 0 ? std::optional(std::move(config)) : std::nullopt;
}

}  // namespace

std::optional<Config> load_file(const std::filesystem::path& path, const InterfaceProbe& exists,
                                Diagnostics& diagnostics) {
  const auto text = read_text_file(path, diagnostics);
  return text ? load_text(*text, exists, diagnostics) : std::nullopt;
}

std::optional<Config> load_text(std::string_view text, const InterfaceProbe& exists,
                                Diagnostics& diagnostics) {
  if (!is_safe_to_parse(text, diagnostics)) return std::nullopt;
  try {
    return read_config(toml::parse(text), text, exists, diagnostics);
  } catch (const toml::parse_error& error) {
    const std::string_view cause = error.description();
    std::string_view fix;
    if (text.find("vrrp_instance") != std::string_view::npos) {
      fix =
          "; this looks like a keepalived.conf, so write each vrrp_instance as a [[router]] table";
    } else if (cause.find("utf-8") != std::string_view::npos) {
      fix = "; save the file as UTF-8";
    } else if (std::ranges::any_of(kValueErrors, [&](auto part) {
                 return cause.find(part) != std::string_view::npos;
               })) {
      fix = R"(; text, addresses and durations go in quotes, as in "eth0" and "10ms")";
    }
    diagnostics.error(error.source().begin.line, fmt::format("not valid TOML: {}{}", cause, fix));
    return std::nullopt;
  }
}

std::optional<Config> load_flags(const RouterFlags& flags, const InterfaceProbe& exists,
                                 Diagnostics& diagnostics) {
  toml::table router;
  const auto put = [&](std::string_view key, const auto& value) {
    if (value) router.insert(key, *value);
  };
  put("interface", flags.interface);
  put("vrid", flags.vrid);
  put("priority", flags.priority);
  put("detect", flags.detect);
  put("bfd_interval", flags.bfd_interval);
  toml::array addresses;
  for (const std::string& address : flags.addresses) addresses.push_back(address);
  router.insert("addresses", std::move(addresses));

  toml::array routers;
  routers.push_back(std::move(router));
  const toml::table document{{"router", std::move(routers)}};
  std::ostringstream text;
  text << document;
  return read_config(document, text.str(), exists, diagnostics);
}

}  // namespace vx::config

#include "config/toml/load.h"

#include <sstream>

#include "config/text_file.h"
#include "config/toml/arbiter_keys.h"
#include "config/toml/claims.h"
#include "config/toml/command_keys.h"
#include "config/toml/groups.h"
#include "config/toml/router_table.h"
#include "config/toml/syntax_error.h"
#include "proto/arbiter/renewal.h"
#include "proto/auth/keys.h"
#include "proto/base/text.h"
#include "proto/wire/frames.h"

namespace vx::config {
namespace {

// Returns the tables of the routers that have no errors.
std::vector<TableReader> read_routers(TableReader& top, CheckTables& checks,
                                      const OptionalAuth& auth, Config& config) {
  std::vector<TableReader> tables;
  Claims claims;
  if (config.metrics) claims.add_port(*config.metrics, "metrics", top);
  for (TableReader& table : top.sections("router", kMostRouters)) {
    const size_t errors = table.errors();
    vrrp::Settings router = read_router(table, checks, auth);
    if (table.errors() != errors) continue;
    if (!claims.add(router, table)) break;
    table.expect("interface", Need::interface, router.interface, "the router will wait for it");
    config.routers.push_back(std::move(router));
    tables.push_back(table);
  }
  return tables;
}

void check_allowed_sources(const Config& config, TableReader& top) {
  for (const vrrp::Settings& router : config.routers) {
    const auto covers = [&](const Prefix& allowed) {
      if (!router.peers.empty())
        return std::ranges::any_of(router.peers,
                                   [&](const Address& peer) { return allowed.contains(peer); });
      if (allowed.address.family() != router.family()) return false;
      return router.family() == Family::ipv4 || allowed.address.is_link_local() ||
             allowed.contains(wire::link_local_of({})) || router.source;
    };
    if (config.sbfd_allow.empty() || router.detect != vrrp::Detect::sbfd ||
        std::ranges::any_of(config.sbfd_allow, covers))
      continue;
    top.warning("sbfd_allow", fmt::format("admits no Backup of {}; add the addresses they "
                                          "advertise from, which for IPv6 multicast are link-local",
                                          router.name));
  }
}

std::map<uint32_t, auth::Settings> choose_bfd_keys(const Config& config,
                                                   std::vector<TableReader>& tables,
                                                   CheckTables& checks) {
  BfdKeySets sets;
  for (size_t i = 0; i < tables.size(); i++) {
    const vrrp::Settings& router = config.routers[i];
    if (router.detect != vrrp::Detect::none) {
      sets.add(auth::key_set_of(router.interface, router.family()), router.auth, router.name,
               router.vrid, tables[i]);
    }
  }
  checks.add_keys_to(sets);
  return sets.chosen();
}

std::optional<Config> read_config(const toml::table& document, std::string_view text,
                                  const HostProbe& exists, Diagnostics& diagnostics) {
  Config config{.text = std::string(text)};
  constexpr const char* kScriptSecurity = "script_security";
  TableReader top(document,
                  {diagnostics, exists,
                   trim(document[kScriptSecurity].value_or(std::string_view{})) == "enforce"});
  top.choice(kScriptSecurity, {"warn", "enforce"});
  config.user = read_user(top, "user").value_or("");
  config.attach = static_cast<Attach>(top.choice("attach", {"auto", "xdp", "tc"}).value_or(0));
  config.sbfd_allow = top.prefixes("sbfd_allow", kMostAllowedPrefixes);
  config.metrics = top.socket("metrics");
  config.promiscuous = top.boolean("promiscuous").value_or(false);
  config.dscp = top.byte("dscp", 0, kHighestDscp).value_or(config.dscp);
  config.packet_priority = top.number("packet_priority", 1, UINT32_MAX);
  const OptionalAuth auth = read_auth(top, std::nullopt, AuthUse::adverts_and_bfd);
  CheckTables checks(top, auth);
  const size_t errors = diagnostics.errors();
  std::vector<TableReader> tables = read_routers(top, checks, auth, config);
  if (tables.empty() && diagnostics.errors() == errors) {
    diagnostics.error(
        0, "there is no router; add a [[router]] table with interface, vrid and addresses");
  }
  read_groups(top, checks, tables, config);
  for (size_t i = 0; i < tables.size(); i++) {
    check_offers(tables[i], config.routers[i]);
    check_weights(tables[i], config.routers[i]);
  }
  top.reject_unknown_keys({misplaced_router_keys("put it under a [[router]] line"),
                           {{"cloud"}, "write [router.cloud], below its [[router]]"},
                           {{"ra"}, "write [router.ra], below its [[router]]"},
                           {{"hook"}, "write [[router.hook]], below its [[router]]"}});
  config.checks = checks.used();
  check_allowed_sources(config, top);
  config.bfd_keys = choose_bfd_keys(config, tables, checks);
  check_arbiters(tables, config);
  if (diagnostics.errors() != 0) return std::nullopt;
  // Copying a large document is costly. A key's name can be spelt with an escape, though.
  const bool may_have_secret =
      text.find("secret") != std::string_view::npos || text.find('\\') != std::string_view::npos;
  if (auto redacted = may_have_secret ? without_secrets(document) : std::nullopt) {
    config.text = std::move(*redacted);
    config.has_inline_keys = true;
  }
  return config;
}

std::optional<toml::table> parse_document(std::string_view text, Diagnostics& diagnostics) {
  if (!is_safe_to_parse(text, diagnostics)) return std::nullopt;
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    diagnostics.error(error.source().begin.line, explain(error, text));
    return std::nullopt;
  }
}

}  // namespace

std::optional<Config> load_text(std::string_view text, const HostProbe& exists,
                                Diagnostics& diagnostics) {
  const auto document = parse_document(text, diagnostics);
  return document ? read_config(*document, text, exists, diagnostics) : std::nullopt;
}

std::optional<ArbiterConfig> load_arbiter_text(std::string_view text, const HostProbe& exists,
                                               Diagnostics& diagnostics) {
  const auto document = parse_document(text, diagnostics);
  if (!document) return std::nullopt;
  TableReader top(*document, {diagnostics, exists});
  ArbiterConfig config{.metrics = top.socket("metrics"),
                       .has_inline_keys = without_secrets(*document).has_value()};
  if (const OptionalAuth keys = read_auth(top, std::nullopt, AuthUse::adverts_and_bfd))
    config.keys = arbiter::with_renewal_secrets(*keys);
  top.reject_unknown_keys(
      {{{"router", "check", "group"}, "an arbiter's file has only [auth] and metrics"}});
  return diagnostics.errors() == 0 ? std::optional(config) : std::nullopt;
}

std::optional<Config> load_flags(const RouterFlags& flags, const HostProbe& exists,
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

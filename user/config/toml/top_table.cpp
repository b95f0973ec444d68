#include "config/toml/top_table.h"

#include "config/toml/arbiter_keys.h"
#include "config/toml/claims.h"
#include "config/toml/command_keys.h"
#include "config/toml/daemon_keys.h"
#include "config/toml/groups.h"
#include "config/toml/router_table.h"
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
  const toml::node* defaults = top.node("defaults");
  top.table("defaults", "[defaults] and below it the keys that the routers share");
  if (const toml::table* shared = defaults ? defaults->as_table() : nullptr;
      shared && !top.has("router") && shared->contains("include"))
    top.error("defaults", "has include, which belongs above it, at the top of the file");
  for (TableReader& table : top.sections("router", kMostRouters)) {
    if (defaults && defaults->is_table()) table.inherit(*defaults->as_table());
    const size_t errors = table.errors();
    vrrp::Settings router = read_router(table, checks, auth, config.fifos);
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

}  // namespace

Config read_top_table(const toml::table& document, const HostProbe& exists,
                      Diagnostics& diagnostics, SchemaNotes schema) {
  Config config;
  constexpr const char* kScriptSecurity = "script_security";
  TableReader top(document,
                  {diagnostics, exists,
                   trim(document[kScriptSecurity].value_or(std::string_view{})) == "enforce"},
                  schema);
  top.choice(kScriptSecurity, {"warn", "enforce"});
  top.entries("include", 0, {});  // It has been replaced by now, and is named for the schema.
  config.user = read_user(top, "user").value_or("");
  config.attach = static_cast<Attach>(top.choice("attach", {"auto", "xdp", "tc"}).value_or(0));
  config.sbfd_allow = top.prefixes("sbfd_allow", kMostAllowedPrefixes);
  config.metrics = top.socket("metrics");
  config.promiscuous = top.boolean("promiscuous").value_or(false);
  config.dscp = top.byte("dscp", 0, kHighestDscp).value_or(config.dscp);
  config.packet_priority = top.number("packet_priority", 1, UINT32_MAX);
  read_daemon_keys(top, config);
  const bool needs_router = !top.boolean("allow_no_routers").value_or(false);
  const OptionalAuth auth = read_auth(top, std::nullopt, AuthUse::adverts_and_bfd);
  CheckTables checks(top, auth);
  const size_t errors = diagnostics.errors();
  std::vector<TableReader> tables = read_routers(top, checks, auth, config);
  if (needs_router && tables.empty() && diagnostics.errors() == errors) {
    diagnostics.error(
        0, "there is no router; add a [[router]] table with interface, vrid and addresses");
  }
  read_groups(top, checks, tables, config);
  for (size_t i = 0; i < tables.size(); i++) {
    check_offers(tables[i], config.routers[i]);
    check_weights(tables[i], config.routers[i]);
  }
  top.reject_unknown_keys(
      {misplaced_router_keys("put it under a [[router]] line, or under [defaults]"),
       {{"cloud"}, "write [router.cloud], below its [[router]]"},
       {{"ra"}, "write [router.ra], below its [[router]]"},
       {{"hook"}, "write [[router.hook]], below its [[router]]"}});
  config.checks = checks.used();
  check_allowed_sources(config, top);
  config.bfd_keys = choose_bfd_keys(config, tables, checks);
  check_arbiters(tables, config);
  check_statics(top, config);
  return config;
}

}  // namespace vx::config

#include "config/toml/arbiter_keys.h"

#include <set>

#include "proto/arbiter/renewal.h"
#include "proto/auth/keys.h"

namespace vx::config {
namespace {

// Link-local addresses repeat on every link, so they tell nothing apart. The lowest addresses are
// taken, so that their order in the file does not matter.
std::vector<arbiter::Name> names_at_arbiter(const vrrp::Settings& router, const std::string& id) {
  std::set<Address> addresses;
  for (const Prefix& prefix : router.addresses) addresses.insert(prefix.address);
  for (const vrrp::ExtraAddress& extra : router.extra_addresses)
    addresses.insert(extra.prefix.address);
  std::vector<arbiter::Name> names;
  const auto add = [&](std::string_view kind, const std::string& text) {
    const std::string whole =
        fmt::format("{} {} {} {}", to_string(router.family()), router.vrid, kind, text);
    names.push_back(get64(auth::sha256(whole), 0) >> 2U);
  };
  if (!id.empty()) add("id", id);
  for (const Address& address : addresses) {
    if (id.empty() && !address.is_link_local() && names.size() < arbiter::kMostOwnNames)
      add("address", to_string(address));
  }
  return names;
}

const char* problem_with_arbiter(const vrrp::Settings& router, const Socket& server) {
  const auto is_it = [&](const vrrp::ExtraAddress& extra) {
    return extra.prefix.address == server.address;
  };
  if (!server.address.is_unicast()) return "is not a host's address";
  if (router.lists(server.address) || std::ranges::any_of(router.extra_addresses, is_it))
    return "is a virtual address; name a third host";
  if (router.source == server.address || std::ranges::count(router.peers, server.address) != 0)
    return "is one of the routers; name a third host";
  if (router.strict)
    return "departs from the specifications, so it cannot be used with strict = true";
  if (router.is_owner())
    return "cannot be used with priority 255, because the owner never gives its address up; use "
           "254";
  return nullptr;
}

}  // namespace

void read_arbiter(TableReader& table, vrrp::Settings& router) {
  const auto written = table.word("arbiter");
  const auto id = table.name("arbiter_id");
  const auto lease =
      table.duration("arbiter_lease", arbiter::kShortestLease, arbiter::kLongestLease);
  for (const char* key : {"arbiter_id", "arbiter_lease"}) {
    if (table.has(key) && !table.has("arbiter")) table.warning(key, "is ignored without arbiter");
  }
  if (!written) return;
  const auto server = Socket::parse(*written, arbiter::kPort);
  if (!server) {
    table.error(
        "arbiter",
        fmt::format(
            R"({} is not an address; write it like "192.0.2.9", or with a port like "[2001:db8::9]:7786")",
            quote(*written)));
    return;
  }
  if (const char* problem = problem_with_arbiter(router, *server)) table.error("arbiter", problem);
  arbiter::Settings& settings = router.arbiter.emplace(arbiter::Settings{*server, id.value_or("")});
  settings.lease = std::chrono::round<std::chrono::microseconds>(lease.value_or(settings.lease));
  settings.names = names_at_arbiter(router, settings.id);
  if (settings.names.empty() && router.has_family()) {
    table.error("arbiter",
                "needs arbiter_id, because the router has no address but link-local ones to tell "
                "it from others; use the same on every host");
  }
}

void check_arbiters(std::vector<TableReader>& tables, Config& config) {
  std::map<arbiter::Name, const vrrp::Settings*> named;
  std::map<std::string, const vrrp::Settings*> groups;
  const vrrp::Settings* first = nullptr;
  const auto keys_of = [](const vrrp::Settings& router) {
    return router.auth ? std::optional(auth::Settings{router.auth->keys, router.auth->active_key,
                                                      router.auth->mode})
                       : std::nullopt;
  };
  for (size_t i = 0; i < tables.size(); i++) {
    const vrrp::Settings& router = config.routers[i];
    const vrrp::Settings* fellow = groups.emplace(router.group, &router).first->second;
    if (!router.group.empty() && fellow->arbiter.has_value() != router.arbiter.has_value())
      tables[i].error(
          "arbiter",
          fmt::format("must be set for all the routers of a group or for none, and {} differs",
                      fellow->name));
    if (!router.arbiter) continue;
    if (!first) first = &router;
    if (keys_of(router) != keys_of(*first))
      tables[i].error(
          "auth",
          fmt::format(
              "differs from that of {}; the routers that have an arbiter must share their keys",
              first->name));
    for (const arbiter::Name name : router.arbiter->names) {
      const vrrp::Settings* other = named.emplace(name, &router).first->second;
      if (other == &router) continue;
      tables[i].error("arbiter",
                      fmt::format("cannot tell this router from {}; give each its own arbiter_id",
                                  other->name));
      break;
    }
  }
  if (first && first->auth)
    config.bfd_keys[arbiter::kKeySet] = arbiter::with_renewal_secrets(*first->auth);
}

}  // namespace vx::config

#include "config/toml/router_table.h"

#include "config/toml/address_keys.h"
#include "config/toml/arbiter_keys.h"
#include "config/toml/cloud_table.h"
#include "config/toml/command_keys.h"
#include "config/toml/detector_keys.h"
#include "config/toml/hook_keys.h"
#include "config/toml/ra_table.h"
#include "config/toml/routing_keys.h"
#include "config/toml/transport_keys.h"
#include "proto/base/text.h"

namespace vx::config {
namespace {

using vrrp::Settings;

constexpr Duration kLongestPreemptDelay = 24h;
constexpr Duration kLongestLinkUpDelay = 1h;

void read_identity(TableReader& table, Settings& router) {
  table.require("interface", R"("eth0")");
  table.require("vrid", "51");
  router.vrid = table.byte("vrid", 1, 255).value_or(0);
  router.interface = table.interface("interface").value_or("");
  router.track_link = table.boolean("track_link").value_or(true);
  router.name = table.name("name").value_or("");
  router.group = table.name("group").value_or("");
}

// A router's own password or file overrides either one in [defaults].
void read_password(TableReader& table, Settings& router) {
  auto password = table.text("password");
  const bool has_file = table.node("password_file", "string");
  const bool uses_file = has_file && !(password && table.is_inherited("password_file"));
  const char* key = uses_file ? "password_file" : "password";
  if (password && has_file && table.is_inherited("password") == table.is_inherited("password_file"))
    table.error("password_file", "cannot go with password; remove one");
  if (router.version != vrrp::Version::v2) {
    if (table.has(key) && !table.is_inherited(key))
      table.error(key, "exists only in VRRPv2; add version = 2, or remove it");
    return;
  }
  if (uses_file) password = read_secret_file(table, key);
  if (!password) return;
  if (uses_file) {
    if (password->starts_with("\ufeff")) password->erase(0, std::size("\ufeff") - 1);
    password->erase(password->find_last_not_of("\r\n") + 1);
  }
  router.authentication = vrrp::Authentication::simple_text(*password);
  if (password->empty() || password->find('\0') != std::string::npos) {
    table.error(key, "must be 1 to 8 bytes of text; for none, remove the key");
  } else if (trim(*password) != *password) {
    table.warning(key, "starts or ends with a space, which counts as part of it");
  } else if (password->size() > vrrp::Authentication::kSize) {
    table.warning(key, "is longer than 8 bytes; as in keepalived, only the first 8 are used");
  }
}

vrrp::Announcing read_announcing(TableReader& table) {
  constexpr uint8_t kMostCopies = 100;
  vrrp::Announcing plan;
  plan.takeover = {table.byte("garp_repeat", 1, kMostCopies).value_or(1),
                   table.duration("garp_delay", 0s, 24h)};
  plan.rival = plan.takeover;
  plan.rival.repeat = table.byte("garp_rival_repeat", 1, kMostCopies).value_or(plan.rival.repeat);
  if (const auto delay = table.duration("garp_rival_delay", 0s, 24h)) plan.rival.delay = delay;
  plan.refresh = table.duration("garp_refresh", 0s, 24h).value_or(plan.refresh);
  if (plan.refresh != 0s && plan.refresh < 100ms)
    table.error("garp_refresh", R"(must be at least 100ms, or "0s" for none)");
  plan.refresh_repeat = table.byte("garp_refresh_repeat", 1, kMostCopies).value_or(1);
  plan.arp_gap = table.duration("garp_interval", 0s, 10s).value_or(0s);
  plan.nd_gap = table.duration("gna_interval", 0s, 10s).value_or(0s);
  return plan;
}

void read_version(TableReader& table, Settings& router) {
  router.version = static_cast<vrrp::Version>(table.byte("version", 2, 3).value_or(3));
  read_password(table, router);
  const size_t checksum =
      table.choice("checksum", {"auto", "rfc9568", "pseudo-header"}).value_or(0);
  if (router.version == vrrp::Version::v3) {
    if (checksum != 0)
      router.checksum =
          checksum == 1 ? vrrp::ChecksumForm::rfc9568 : vrrp::ChecksumForm::pseudo_header;
    return;
  }
  if (checksum != 0) table.warning("checksum", "is ignored: VRRPv2 has only one form");
  if (router.family() == Family::ipv6) {
    table.error("version", "2 is for IPv4 only; write 3 for this IPv6 router");
  }
}

void read_election(TableReader& table, Settings& router) {
  router.priority = table.byte("priority", 1, 255).value_or(router.priority);
  router.advert_interval = read_advert_interval(table, "advert_interval", router.version);
  router.missed_adverts = table.byte("missed_adverts", 2, 100).value_or(router.missed_adverts);
  router.preempt = table.boolean("preempt").value_or(router.preempt);
  router.preempt_delay =
      table.duration("preempt_delay", 0s, kLongestPreemptDelay).value_or(router.preempt_delay);
  router.link_up_delay =
      table.duration("link_up_delay", 0s, kLongestLinkUpDelay).value_or(router.link_up_delay);
  router.accept = table.boolean("accept").value_or(router.accept);
  router.strict = table.boolean("strict").value_or(router.strict);

  if (router.strict && router.missed_adverts != Settings{}.missed_adverts)
    table.error("missed_adverts",
                "departs from the specifications, so it cannot be used with strict = true");
  if (router.is_owner()) {
    if (!router.preempt) table.warning("preempt", "is ignored: priority 255 always preempts");
    if (router.preempt_delay > 0s)
      table.warning("preempt_delay", "is ignored: priority 255 preempts at once");
    if (router.link_up_delay > 0s)
      table.warning("link_up_delay", "is ignored: priority 255 is Active at once");
    if (!router.accept) table.warning("accept", "is ignored: priority 255 always accepts");
  } else if (!router.preempt && router.preempt_delay > 0s) {
    table.warning("preempt_delay", "is ignored, because preempt is false");
  }
}

}  // namespace

Hint misplaced_router_keys(std::string_view advice) {
  return {{"name", "interface", "vrid", "addresses", "priority", "advert_interval", "preempt",
           "peers", "detect", "bfd_interval", "bfd_multiplier", "checks", "on_change", "arbiter"},
          advice};
}

Settings read_router(TableReader& table, CheckTables& checks, const OptionalAuth& auth,
                     const std::vector<Fifo>& fifos) {
  Settings router;
  read_identity(table, router);
  read_addresses(table, router);
  read_version(table, router);
  router.auth = read_auth(table, auth, AuthUse::adverts_and_bfd);
  if (router.auth && table.has("password"))
    table.warning("password", "adds nothing to auth, and keepalived sends none with auth_hmac");
  read_election(table, router);
  read_transport(table, router);
  read_ipv6_on_backup(table, router);
  read_detector(table, router);
  read_arbiter(table, router);
  read_ra(table, router);
  read_routing(table, router);
  router.checks = checks.read_tracked(table);
  router.hooks = read_hooks(table);
  add_fifo_hooks(fifos, table.boolean("fifo_priority_changes").value_or(false), router.hooks);
  router.on_removal = static_cast<vrrp::Removal>(
      table.choice("on_removal", {"initialize", "fault", "removed"}).value_or(0));
  router.announcing = read_announcing(table);
  read_cloud(table, router);
  table.reject_unknown_keys(
      {{{"attach", "sbfd_allow", "metrics", "promiscuous", "dscp", "packet_priority",
         "script_security", "include", "status_group", "startup_delay", "boot_delay"},
        "move it above the first [[router]]"},
       {{"user", "static_addresses", "static_routes", "static_rules", "on_start", "on_stop",
         "state_file", "stats_file", "keepalived_metrics", "allow_no_routers"},
        "move it above the first [[router]]"},
       // keepalived's names.
       {{"virtual_router_id"}, "write vrid"},
       {{"virtual_ipaddress"}, "write addresses"},
       {{"virtual_ipaddress_excluded"}, "write extra_addresses"},
       {{"virtual_routes"}, "write routes"},
       {{"virtual_rules"}, "write rules"},
       {{"track_script", "track_interface", "track_process", "track_file"}, "write checks"},
       {{"notify"}, "write on_change"},
       {{"unicast_peer"}, "write peers"},
       {{"unicast_src_ip", "mcast_src_ip"}, "write source"},
       {{"dont_track_primary"}, "write track_link = false"},
       {{"vmac_xmit_base"}, R"(write advert_mac = "interface")"},
       {{"use_vmac"}, "write virtual_mac"},
       {{"advert_int"}, "write advert_interval"},
       {{"auth_pass", "authentication"}, "write password"},
       {{"auth_hmac"}, "write [router.auth]"},
       {{"vrrp_startup_delay"}, "write startup_delay, above the first [[router]]"},
       {{"down_timer_adverts"}, "write missed_adverts"},
       {{"garp_master_delay", "garp_master_repeat", "garp_master_refresh"}, "leave out master_"},
       {{"nopreempt"}, "write preempt = false"}});

  if (router.name.empty() && router.has_family()) {
    router.name = fmt::format("{}-{}{}", router.interface, router.vrid,
                              router.family() == Family::ipv6 ? "-v6" : "");
  }
  return router;
}

}  // namespace vx::config

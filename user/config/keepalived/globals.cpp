#include "config/keepalived/globals.h"

#include "config/keepalived/scripts.h"

namespace vx::keepalived {
namespace {

Keywords global_keywords() {
  return {"vrrp_version",      "vrrp_strict",       "v3_checksum_as_v2",  "vrrp_down_timer_adverts",
          "vrrp_mcast_group4", "vrrp_mcast_group6", "script_user",        "enable_script_security",
          "default_interface", "vmac_prefix",       "vrrp_startup_delay", "vrrp_delay_after_boot",
          "iproute_usr_dir",   "iproute_etc_dir"};
}

void read_protocol_defaults(Block& block, Globals& globals) {
  globals.version = block.integer("vrrp_version", 2, 3).value_or(globals.version);
  globals.is_strict = block.flag("vrrp_strict").value_or(globals.is_strict);
  globals.has_v2_checksum = block.flag("v3_checksum_as_v2").value_or(globals.has_v2_checksum);
  if (const auto count = block.integer("vrrp_down_timer_adverts", 1, 100))
    globals.down_timer_adverts = {*count, block.origin("vrrp_down_timer_adverts")};
  for (const auto& [keyword, family] :
       {std::pair("vrrp_mcast_group4", Family::ipv4), {"vrrp_mcast_group6", Family::ipv6}}) {
    if (const auto group = block.address(keyword))
      globals.multicast_groups[family] = {*group, block.origin(keyword)};
  }
}

void read_startup_delay(Block& block, Globals& globals, Remarks& remarks) {
  for (const std::string keyword : {"vrrp_startup_delay", "vrrp_delay_after_boot"}) {
    const auto delay = block.duration(keyword);
    if (!delay) continue;
    globals.startup_delay = std::max(globals.startup_delay, *delay);
    remarks.warning(block.origin(keyword),
                    keyword +
                        " becomes link_up_delay, which applies at every start and when a link "
                        "returns, and ends once an Active is heard");
  }
}

void report_script_security(const Origin& origin, bool has_user, Remarks& remarks) {
  remarks.dropped(origin,
                  "enable_script_security: the owner and mode of a script are not checked; keep it "
                  "writable only by root");
  if (has_user) return;
  remarks.warning(origin,
                  "there is no script_user and no user keepalived_script, so keepalived does not "
                  "run a script that names no user; here such a script runs, as root");
}

}  // namespace

Globals read_globals(Block& top, const Options& options, Remarks& remarks) {
  Globals globals{.script_user = options.script_user};
  bool has_script_user = !options.script_user.empty();
  std::optional<Origin> script_security;
  for (const Statement* definitions : top.all("global_defs")) {
    Block block(*definitions, global_keywords(), remarks);
    read_protocol_defaults(block, globals);
    read_startup_delay(block, globals, remarks);
    if (const Statement* user = block.take("script_user")) {
      globals.script_user = user_of(*user, 1, globals.script_user);
      has_script_user = true;
    }
    if (const Statement* security = block.take("enable_script_security"))
      script_security = security->origin;
    if (auto interface = block.text("default_interface"))
      globals.default_interface = std::move(interface);
    globals.vmac_prefix = block.text("vmac_prefix").value_or(globals.vmac_prefix);
    for (const char* keyword : {"iproute_usr_dir", "iproute_etc_dir"}) {
      if (const auto directory = block.text(keyword))
        globals.iproute_directories.emplace_back(*directory);
    }
    block.report_rest();
  }
  if (script_security) report_script_security(*script_security, has_script_user, remarks);
  return globals;
}

}  // namespace vx::keepalived

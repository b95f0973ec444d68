#include "config/keepalived/globals.h"

#include "config/keepalived/link_delays.h"

namespace vx::keepalived {
namespace {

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

void read_script_defaults(Block& block, Scripts& scripts) {
  if (const Statement* user = block.take("script_user"); user && user_of(*user, 1))
    scripts.default_user = user_of(*user, 1);
  scripts.is_secured |= block.flag("enable_script_security").value_or(false);
}

}  // namespace

Globals read_globals(Block& top, const Options& options, DaemonSettings& daemon, Remarks& remarks) {
  Globals globals{.scripts = {.options = &options}};
  if (!options.script_user.empty()) globals.scripts.default_user = options.script_user;
  std::optional<Origin> security;
  for (const Statement* definitions : top.all("global_defs")) {
    Block block(*definitions, remarks);
    read_protocol_defaults(block, globals);
    read_script_defaults(block, globals.scripts);
    if (block.has("enable_script_security")) security = block.origin("enable_script_security");
    globals.announcements.read_global(block);
    daemon.read_global(block, globals.scripts);
    globals.notifies_priority =
        block.flag("vrrp_notify_priority_changes").value_or(globals.notifies_priority);
    if (auto interface = block.text("default_interface"))
      globals.default_interface = std::move(interface);
    globals.vmac_prefix = block.text("vmac_prefix").value_or(globals.vmac_prefix);
    for (const char* keyword : {"iproute_usr_dir", "iproute_etc_dir"}) {
      if (const auto directory = block.text(keyword))
        globals.iproute_directories.emplace_back(*directory);
    }
    block.report_rest();
  }
  daemon.read_top(top);
  globals.has_fifo = daemon.has_fifo();
  globals.announcements.read_groups(top, remarks);
  globals.link_up_delays = read_link_up_delays(top, remarks);
  if (security && !globals.scripts.default_user && !options.live) {
    remarks.warning(*security,
                    "there is no script_user and no user keepalived_script, so keepalived does not "
                    "run a script that names no user; here such a script runs, as root");
  }
  return globals;
}

}  // namespace vx::keepalived

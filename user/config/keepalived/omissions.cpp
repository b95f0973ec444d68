#include "config/keepalived/omissions.h"

#include <fnmatch.h>

#include <array>
#include <sstream>

namespace vx::keepalived {
namespace {

struct Reason {
  const char* keywords;  // Globs, with spaces between.
  std::string_view why;
};

// The keywords are those of keepalived 2.4, and those that earlier versions had.

constexpr std::array kHarmful{
    Reason{"static_ipaddress static_routes static_rules",
           "keepalived takes these away when it stops, and nothing here adds them; move them to "
           "the host's network configuration, then remove this block"},
    Reason{"track_group",
           "static addresses and routes are not watched; watch them with a vrrp_script, then "
           "remove this block"},
    Reason{"notify_fifo vrrp_notify_fifo notify_fifo_script vrrp_notify_fifo_script",
           "no FIFO is written, so its reader would not act on a failover; call the reader from a "
           "notify script or feed it `vrrp-xdp watch --json`, then remove this line"},
    Reason{"notify_master_rx_lower_pri",
           "no hook runs when an Active hears a lower priority, so nothing would undo what the "
           "other host did; a [router.cloud] table does that for a cloud address. Remove this "
           "line to go on"},
    Reason{"startup_script",
           "it would not run, and the routers may need what it sets up; run it from the service "
           "manager, as with systemd's ExecStartPre, then remove this line"},
    Reason{"interface_up_down_delays",
           "a link's state counts at once, so a short flap would cause a failover; remove this "
           "block to accept that. link_up_delay holds a router back after its link returns"},
    Reason{"quorum_max",
           "only the least number of processes is checked; count them in a vrrp_script instead"},
    Reason{"multihop",
           "a BFD check is single-hop, and would never come Up; check the neighbour with a "
           "vrrp_script instead"},
    Reason{"vrrp_unicast_bind vrrp_unicast_peer",
           "only a patched keepalived knows this, and here adverts would be multicast; write "
           "unicast_src_ip and unicast_peer"},
};

constexpr std::array kHarmless{
    Reason{"virtual_server virtual_server_group lvs_* SSL *checker* rs_init_notifies "
           "nftables_ipvs* net_namespace_ipvs",
           "there is no load balancer here; keepalived --check can go on running it"},
    Reason{"smtp_* notification_email* no_email_faults",
           "no mail is sent; use a hook, or alert on the metrics"},
    Reason{"garp_* vrrp_garp_* *vmac_garp_intvl vrrp_gna_interval vrrp_min_garp",
           "announcements are repeated for 8 s after a takeover, and then each minute"},
    Reason{"snmp_* enable_snmp* enable_traps enable_dbus dbus_*",
           "there is no SNMP or D-Bus; use status --json or the metrics"},
    Reason{"fifo_write_vrrp_states_on_reload *notify_priority_changes notify_deleted",
           "`vrrp-xdp watch --json` streams such events"},
    Reason{"data_use_instance state_file_location stats_file_location json_file_location "
           "json_version",
           "no such files are written; use status --json or the metrics"},
    Reason{"net_namespace namespace_with_ipsets instance use_pid_dir",
           "start the daemon in that namespace, with its own --run-dir and --pin-dir"},
    Reason{"use_vmac_addr",
           "an address on another interface is announced with that interface's own MAC"},
    Reason{"vmac_addr_prefix", "no interface is made; the addresses go on the real one"},
    Reason{"shutdown_script", "use the service manager, as with systemd's ExecStopPost"},
    Reason{"passive idle_tx", "a BFD check is an active session, with the usual rate while Down"},
    Reason{"vrrp_no_swap bfd_no_swap vrrp_priority bfd_priority *_rt_priority *_rlimit_rt*ime "
           "*_cpu_affinity max_auto_priority min_auto_priority_delay",
           "the daemon asks for real-time scheduling and locked memory by itself"},
    Reason{"timer_expired_backup thread_timer_expired",
           "an Active that was held up stops serving by itself after three advert intervals"},
    Reason{"*check_unicast_src", "adverts are accepted only from the peers in any case"},
    Reason{"*skip_check_adv_addr", "an advert that lists other addresses counts in any case"},
    Reason{"reload_check_config reload_time_file reload_repeat reload_file",
           "`vrrp-xdp reload` checks the file, and applies it at once"},
    Reason{"linkbeat_use_polling linkbeat_interfaces",
           "links are not polled; the kernel reports their state"},
    Reason{"router_id debug dynamic_interfaces promote_secondaries *process_name process_names "
           "*_rcv_bufs *_rcv_bufs_force vrrp_rx_bufs_* kernel_rx_buf_size vrrp_iptables "
           "vrrp_ipsets vrrp_nftables nftables nftables_* *lower_prio_no_advert "
           "*higher_prio_send_advert *owner_ignore_adverts log_unknown_vrids child_wait_time "
           "umask random_seed include_check tmp_config_directory config_save_dir "
           "disable_local_igmp use_symlink_paths startup_script_timeout shutdown_script_timeout",
           "it is not needed"},
};

bool is_among_globs(const std::string& keyword, const char* globs) {
  std::istringstream all(globs);
  for (std::string glob; all >> glob;) {
    if (fnmatch(glob.c_str(), keyword.c_str(), 0) == 0) return true;
  }
  return false;
}

}  // namespace

std::optional<Omission> find_omission(std::string_view keyword) {
  const std::string word(keyword);
  for (const auto& [globs, why] : kHarmful) {
    if (is_among_globs(word, globs)) return Omission{why, true};
  }
  for (const auto& [globs, why] : kHarmless) {
    if (is_among_globs(word, globs)) return Omission{why, false};
  }
  return std::nullopt;
}

}  // namespace vx::keepalived

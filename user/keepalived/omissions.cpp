#include "keepalived/omissions.h"

#include <fnmatch.h>

#include <array>
#include <sstream>

namespace vx::keepalived {
namespace {

struct Omission {
  const char* keywords;  // Globs, with spaces between.
  std::string_view why;
};

constexpr std::array kOmissions{
    Omission{"virtual_server* lvs_* SSL *checker* rs_init_notifies nftables_ipvs*",
             "there is no load balancer here; keepalived --check can go on running it"},
    Omission{"smtp_* notification_email* no_email_faults",
             "no mail is sent; use a hook, or alert on the metrics"},
    Omission{"static_* track_group",
             "what does not move with a router is the network manager's to set"},
    Omission{"*garp_* *gna_* vrrp_min_garp",
             "announcements are repeated for 8 s after a takeover, and then each minute"},
    Omission{"*snmp* enable_traps *dbus*",
             "there is no SNMP or D-Bus; use status --json or the metrics"},
    Omission{
        "*notify_fifo* fifo_* *notify_priority_changes notify_deleted notify_master_rx_lower_pri",
        "`vrrp-xdp watch --json` streams such events"},
    Omission{"net_namespace* namespace_* instance use_pid_dir",
             "start the daemon in that namespace, with its own --run-dir and --pin-dir"},
    Omission{"enable_script_security",
             "the owner and mode of a script are not checked; keep it writable only by root"},
    Omission{"dont_track_primary",
             "a router always goes into fault while its own interface is down"},
    Omission{"mcast_src_ip track_src_ip",
             "multicast adverts come from the interface's first address"},
    Omission{"mcast_dst_ip vrrp_mcast_group?",
             "only VRRP's own multicast group is used, so the peers must use it too"},
    Omission{"*down_timer_adverts",
             "an Active is given up after three adverts, as the protocol has it"},
    Omission{"use_ipvlan use_vmac_addr vmac_*prefix",
             "no interface is made; the addresses go on the real one"},
    Omission{"startup_script* shutdown_script*",
             "use the service manager, as with systemd's ExecStartPre"},
    Omission{"unicast_ttl",
             "adverts are sent with TTL 255; to hear a keepalived that sends less, set max_hops to "
             "the difference"},
    Omission{"vrrp_unicast_*",
             "keepalived has no such keyword either, so adverts are multicast; write "
             "unicast_src_ip and unicast_peer"},
    Omission{"init_file", "no file is written; one that is missing counts as 0"},
    Omission{"quorum_max", "only the least number of processes is checked"},
    Omission{"interface_up_down_delays",
             "a link's state counts at once; link_up_delay holds a router back after it returns"},
    Omission{"source_ip", "BFD is sent from the host's address in the neighbour's subnet"},
    Omission{"max_hops ttl hoplimit passive idle_tx",
             "a BFD check is an active single-hop session with TTL 255"},
    Omission{"*_no_swap *_priority *_rlimit_rttime *_cpu_affinity min_auto_priority_delay",
             "the daemon asks for real-time scheduling and locked memory by itself"},
    Omission{"router_id debug vrrp vmac_xmit_base *skip_check_adv_addr *check_unicast_src "
             "dynamic_interfaces "
             "native_ipv6 promote_secondaries linkbeat_* *process_name* *_rcv_bufs* vrrp_rx_bufs_* "
             "kernel_rx_buf_size "
             "vrrp_iptables vrrp_ipsets nftables* *_prio_*_advert log_unknown_vrids "
             "child_wait_time umask "
             "random_seed reload_* include_check *config_dir* config_save_dir data_use_instance "
             "disable_local_igmp "
             "unicast_fault_no_peer old_unicast_checksum lvs_id",
             "it is not needed"},
};

}  // namespace

std::optional<std::string_view> why_omitted(std::string_view keyword) {
  for (const Omission& omission : kOmissions) {
    std::istringstream globs(omission.keywords);
    for (std::string glob; globs >> glob;) {
      if (fnmatch(glob.c_str(), std::string(keyword).c_str(), 0) == 0) return omission.why;
    }
  }
  return std::nullopt;
}

}  // namespace vx::keepalived

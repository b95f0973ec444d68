#include "config/keepalived/omissions.h"

#include <fnmatch.h>

#include <array>
#include <span>
#include <sstream>

namespace vx::keepalived {
namespace {

struct Reason {
  const char* keywords;  // Globs, with spaces between.
  std::string_view why;
};

// The keywords are those of keepalived 2.4, and those that earlier versions had.

constexpr std::array kRefused{
    Reason{"multihop",
           "a BFD check is single-hop, and would never come Up; check the neighbour with a "
           "vrrp_script instead"},
    Reason{"vrrp_unicast_bind vrrp_unicast_peer",
           "only a patched keepalived knows this, and here adverts would be multicast; write "
           "unicast_src_ip and unicast_peer"},
};

constexpr std::array kStayingOut{
    Reason{"virtual_server virtual_server_group lvs_* SSL *checker* rs_init_notifies "
           "nftables_ipvs* net_namespace_ipvs",
           "there is no load balancer here; keepalived --check can go on running it"},
    Reason{"smtp_* notification_email* no_email_faults",
           "no mail is sent; use a hook, or alert on the metrics"},
    Reason{"snmp_* enable_snmp* enable_traps enable_dbus dbus_*",
           "there is no SNMP or D-Bus; use status --json or the metrics"},
    Reason{"json_file_location json_version", "no JSON file is written; use status --json"},
    Reason{"use_pid_dir", "it does not move the PID file; give --pid"},
    Reason{"umask", "the files that the daemon writes are readable only by their owner"},
    Reason{"use_vmac_addr",
           "an address on another interface is announced with that interface's own MAC"},
    Reason{"reload_time_file reload_repeat", "no reload is scheduled; have a timer send SIGHUP"},
};

constexpr std::array kNotNeeded{
    Reason{"vmac_addr_prefix", "no interface is made; the addresses go on the real one"},
    Reason{"vrrp_no_swap bfd_no_swap vrrp_priority bfd_priority *_rt_priority *_rlimit_rt*ime "
           "*_cpu_affinity max_auto_priority min_auto_priority_delay",
           "the daemon asks for real-time scheduling and locked memory by itself"},
    Reason{"timer_expired_backup thread_timer_expired",
           "an Active that was held up stops serving by itself after three advert intervals"},
    Reason{"*check_unicast_src", "adverts are accepted only from the peers in any case"},
    Reason{"*skip_check_adv_addr", "an advert that lists other addresses counts in any case"},
    Reason{"passive", "a BFD check sends first, and comes Up with any neighbour"},
    Reason{"reload_check_config", "a reload always checks the file first"},
    Reason{"set_supplementary_groups", "a script always has its user's groups"},
    Reason{"linkbeat_use_polling linkbeat_interfaces",
           "links are not polled; the kernel reports their state"},
    Reason{"router_id debug dynamic_interfaces promote_secondaries *process_name process_names "
           "*_rcv_bufs *_rcv_bufs_force vrrp_rx_bufs_* kernel_rx_buf_size vrrp_iptables "
           "vrrp_ipsets vrrp_nftables nftables nftables_* *lower_prio_no_advert "
           "*higher_prio_send_advert *owner_ignore_adverts log_unknown_vrids child_wait_time "
           "namespace_with_ipsets random_seed include_check tmp_config_directory config_save_dir "
           "disable_local_igmp use_symlink_paths",
           "it would change nothing here"},
};

std::vector<Omission> list_omissions() {
  using Fate = Omission::Fate;
  std::vector<Omission> all;
  for (const auto& [reasons, fate] :
       {std::pair<std::span<const Reason>, Fate>(kRefused, Fate::refused),
        {kStayingOut, Fate::stays_out},
        {kNotNeeded, Fate::not_needed}}) {
    for (const auto& [globs, why] : reasons) {
      std::istringstream words(globs);
      for (std::string glob; words >> glob;) all.push_back({glob, why, fate});
    }
  }
  return all;
}

}  // namespace

const std::vector<Omission>& omissions() {
  static const std::vector<Omission> kAll = list_omissions();
  return kAll;
}

const Omission* find_omission(const std::string& keyword) {
  for (const Omission& omission : omissions()) {
    if (fnmatch(omission.glob.c_str(), keyword.c_str(), 0) == 0) return &omission;
  }
  return nullptr;
}

}  // namespace vx::keepalived

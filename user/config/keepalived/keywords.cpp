#include "config/keepalived/keywords.h"

#include <algorithm>

namespace vx::keepalived {
namespace {

// Each list is one text, with a space between keywords.

constexpr std::string_view kTop =
    "global_defs net_namespace instance vrrp_instance vrrp_sync_group vrrp_script track_file "
    "vrrp_track_file vrrp_track_process bfd_instance garp_group static_ipaddress static_routes "
    "static_rules track_group interface_up_down_delays";

constexpr std::string_view kGlobalDefaults =
    "vrrp_version vrrp_strict v3_checksum_as_v2 vrrp_down_timer_adverts vrrp_mcast_group4 "
    "vrrp_mcast_group6 script_user enable_script_security default_interface vmac_prefix "
    "iproute_usr_dir iproute_etc_dir vrrp_notify_priority_changes";

constexpr std::string_view kGlobalAnnouncements =
    "vrrp_garp_master_repeat vrrp_garp_master_delay vrrp_garp_lower_prio_repeat "
    "vrrp_garp_lower_prio_delay vrrp_garp_master_refresh vrrp_garp_master_refresh_repeat "
    "vrrp_garp_extra_if vrrp_vmac_garp_intvl vrrp_garp_interval vrrp_gna_interval vrrp_min_garp";

constexpr std::string_view kDaemon =
    "notify_fifo notify_fifo_script vrrp_notify_fifo vrrp_notify_fifo_script "
    "fifo_write_vrrp_states_on_reload startup_script startup_script_timeout shutdown_script "
    "shutdown_script_timeout vrrp_startup_delay vrrp_delay_after_boot state_file_location "
    "stats_file_location data_use_instance reload_file net_namespace instance";

constexpr std::string_view kInstance =
    "state interface dont_track_primary virtual_router_id priority version native_ipv6 advert_int "
    "down_timer_adverts v3_checksum_as_v2 authentication auth_hmac nopreempt preempt preempt_delay "
    "accept no_accept strict_mode virtual_ipaddress no_virtual_ipaddress "
    "virtual_ipaddress_excluded virtual_routes virtual_rules";

constexpr std::string_view kTransport =
    "unicast_peer unicast_src_ip mcast_src_ip track_src_ip mcast_dst_ip unicast_ttl "
    "unicast_fault_no_peer old_unicast_checksum use_vmac vmac_xmit_base use_ipvlan vrf";

constexpr std::string_view kAnnouncements =
    "garp_master_repeat garp_master_delay garp_lower_prio_repeat garp_lower_prio_delay "
    "garp_master_refresh garp_master_refresh_repeat garp_extra_if vmac_garp_intvl";

constexpr std::string_view kTracking =
    "track_script track_file track_process track_bfd track_interface";

constexpr std::string_view kNotifyKeywords =
    "notify notify_master notify_backup notify_fault notify_stop notify_deleted "
    "notify_master_rx_lower_pri notify_priority_changes";

constexpr std::string_view kTrackedFile = "file weight init_file";

Keywords words_of(std::initializer_list<std::string_view> lists) {
  Keywords words;
  for (std::string_view rest : lists) {
    while (!rest.empty()) {
      words.push_back(rest.substr(0, rest.find(' ')));
      rest.remove_prefix(std::min(words.back().size() + 1, rest.size()));
    }
  }
  return words;
}

}  // namespace

const std::map<std::string_view, Keywords>& keywords_by_block() {
  static const std::map<std::string_view, Keywords> kAll{
      {"", words_of({kTop})},
      {"global_defs", words_of({kGlobalDefaults, kGlobalAnnouncements, kDaemon})},
      {"vrrp_instance",
       words_of({kInstance, kTransport, kAnnouncements, kTracking, kNotifyKeywords})},
      {"vrrp_sync_group",
       words_of({"group sync_group_tracking_weight global_tracking", kTracking, kNotifyKeywords})},
      {"authentication", words_of({"auth_type auth_pass"})},
      {"auth_hmac", words_of({"key active_key mode anti_replay time_window"})},
      {"vrrp_script", words_of({"script weight interval timeout rise fall user init_fail"})},
      {"track_file", words_of({kTrackedFile})},
      {"vrrp_track_file", words_of({kTrackedFile})},
      {"vrrp_track_process", words_of({"process weight quorum quorum_max delay fork_delay "
                                       "terminate_delay full_command param_match"})},
      {"bfd_instance", words_of({"neighbor_ip neighbour_ip source_ip weight min_rx min_tx idle_tx "
                                 "multiplier ttl hoplimit max_hops vrrp checker"})},
      {"garp_group", words_of({"garp_interval gna_interval interface interfaces"})},
      {"track_group", words_of({"group"})}};
  return kAll;
}

}  // namespace vx::keepalived

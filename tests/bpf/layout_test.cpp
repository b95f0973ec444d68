// What a later release must still be able to adopt.

#include <bpf/btf.h>
#include <fmt/format.h>
#include "bpf/fixture.h"

#include <algorithm>
#include <map>
#include <regex>
#include <span>
#include <string>
#include <vector>

#include "os/bpf/handles.h"
#include "state/maps/migration.h"

namespace vx::test {
namespace {

using Layout = BpfTest;

/// Notes each field's name and size, for the struct `id` and every one of ours within it.
// NOLINTNEXTLINE(misc-no-recursion): the structs nest only a few deep
void describe_struct(const btf* types, uint32_t id, std::map<std::string, std::string>& described) {
  const btf_type* type =
      btf__type_by_id(types, static_cast<uint32_t>(btf__resolve_type(types, id)));
  const std::string name = btf__name_by_offset(types, type->name_off);
  if (!btf_is_struct(type) || !name.starts_with("vx_")) return;
  std::string line = name;
  uint32_t end = 0;
  for (const btf_member& field : std::span(btf_members(type), btf_vlen(type))) {
    const int64_t size = btf__resolve_size(types, field.type);
    EXPECT_EQ(field.offset / 8, end) << name << " has padding";
    end += static_cast<uint32_t>(size);
    line += fmt::format(" {}:{}", btf__name_by_offset(types, field.name_off), size);
    describe_struct(types, field.type, described);
  }
  described[name] = line;
}

// If this fails, raise VX_LAYOUT_VERSION, keep to the rules in state/maps/migration.h, and then
// bring the table up to date. A change of meaning needs a new version too, though no size shows it.
TEST_F(Layout, ChangesOnlyWithItsVersion) {
  std::string shapes = fmt::format("version {}\n", object().layout().get(0).value().version);
  std::vector<std::string> names = pinned_map_names();
  std::ranges::sort(names);
  for (const std::string& name : names) {
    bpf_map_info info{};
    uint32_t size = sizeof(info);
    ASSERT_EQ(bpf_obj_get_info_by_fd(os::fd_of(*object().maps().at(name)), &info, &size), 0);
    shapes += fmt::format("{} {} {} {}\n", name, info.key_size, info.value_size, info.max_entries);
  }
  EXPECT_EQ(shapes, R"(version 4
addresses 20 8 65536
allowed 20 4 2048
claims 8 16 16384
clients 4 56 4096
counters 4 304 1
egress 4 8 16384
events 0 0 65536
laps 4 32 1
layout 4 16 1
leases 4 32 4096
origins 40 4 65536
pacer 4 16 1
probe_numbers 8 4 1024
probers 20 16 1024
promises 4 8 4096
quorums 8 200 8192
ration 4 8 1
records 8 400 16384
reflectors 4 72 8192
renewals 4 68 4096
renewing 4 16 1
roster 4 32772 1
routers 8 32 16384
sequences 4 24 8192
sessions 4 128 8192
settings 4 8 1
votes 8 56 32768
vrids 8 12 16384
watches 4 352 8192
)");
}

// Two fields of one size could change places, and no map's size would show it.
TEST_F(Layout, KeepsEveryFieldsNameSizeAndPlace) {
  std::map<std::string, std::string> described;
  for (const std::string& name : pinned_map_names()) {
    bpf_map_info info{};
    uint32_t size = sizeof(info);
    ASSERT_EQ(bpf_obj_get_info_by_fd(os::fd_of(*object().maps().at(name)), &info, &size), 0);
    if (info.btf_id == 0) continue;  // The ring buffer.
    const os::Owned<btf, btf__free> types(btf__load_from_kernel_by_id(info.btf_id));
    ASSERT_TRUE(types) << name;
    for (const uint32_t id : {info.btf_key_type_id, info.btf_value_type_id})
      describe_struct(types.get(), id, described);
  }
  std::string lines = "\n";
  for (const auto& [name, line] : described) lines += line + '\n';
  EXPECT_EQ(lines, std::regex_replace(R"(
vx_address bytes:16
vx_address_key ifindex:4 address:16
vx_bfd_packet version_diagnostic:1 state_flags:1 detect_mult:1 length:1 my_discriminator:4
  your_discriminator:4 desired_min_tx_us:4 required_min_rx_us:4 required_min_echo_rx_us:4
vx_claim seen_ns:8 mac:6 reserved:2
vx_client client:4 lease_us:4 ifindex:4 peer_port:4 local:16 peer:16 newest_stamp_ns:8
vx_counters probes_sent:8 probes_unsent:8 reflected:8 replies:8 packets_sent:8 packets_unsent:8
  packets_received:8 polls_answered:8 events:8 events_lost:8 timers_refused:8 truncated:8
  fragment:8 ip_options:8 extension_header:8 unknown_discriminator:8 bad_length:8 bad_checksum:8
  bad_ttl:8 bad_version:8 bad_field:8 bad_authentication:8 bad_demand:8 bad_port:8 bad_source:8
  bad_destination:8 source_not_allowed:8 lease_ended:8 neighbor_answers:8 gate_closed:8
  not_accepted:8 junk_adverts_shed:8 doubts:8 bad_sequence:8 digests_shed:8
  renewals_sent:8 promises_received:8 promises_given:8
vx_egress priority:4 bypass_ifindex:4
vx_laps last_ns:8 count:8 generation:8 circling:8
vx_layout version:8 namespace_cookie:8
vx_lease until_boot_ns:8 voter_stamp:8 sent_ns:8 rtt_ns:8
vx_mac bytes:6
vx_origin ifindex:4 discriminator:4 source:16 destination:16
vx_pacer lease_end_ns:8 shaper_ifindex:8
vx_peer address:16 priority:4 interval_us:4
vx_prefix length:4 address:16
vx_probe_key reflector:4 initiator:4
vx_prober last_probe_ns:8 interval_us:4 multiplier:4
vx_prober_key reflector:4 address:16
vx_promise until_boot_ns:8
vx_quorum is_enforced:4 arbiter:4 peer_count:4 peers:28 lock:4 tag:4 epoch:8 members_boot_ns:8
  is_forced:4 member_count:4 members:128
vx_ration spent_until_ns:8
vx_record transitions:8 reflects_until_ns:8 source:16 active:24 best_backup:24
  active_reflector:4 state:2 checksum:2 last_transition:304 quiet:4 hooks_held:4
vx_reflector lease_end_ns:8 ifindex:4 required_min_rx_us:4 address:16 broadcast:16 mac:6
  admin_down:2 lock:4 max_hops:4 key_set:4 has_one_prober:4
vx_renewal voter:4 lease_us:4 ifindex:4 local:16 peer:16 local_mac:6 next_hop_mac:6 lock:4
  peer_port:4 scope:4
vx_renewing lease_end_ns:8 votes_from_boot_ns:8
vx_roster length:4 sessions:32768
vx_router lease_end_ns:8 mac:6 interface_mac:6 virtual_mac:2 accept:2 lock:4 reserved:2
  keeps_ipv6:2
vx_router_key ifindex:4 ip_version:2 vrid:2
vx_sequence next_sent:8 received_ns:8 received:4 sender:4
vx_session lease_end_ns:8 ifindex:4 interval_us:4 rx_interval_us:4 kind:2 vrid:2 local:16
  peer:16 broadcast:16 local_mac:6 next_hop_mac:6 local_port:2 peer_port:2 packet:24 lock:4
  max_hops:4 confirms:4 key_set:4
vx_settings refuse_addresses:4 filter_sources:4
vx_transition wall_time_ns:8 detected_wall_time_ns:8 skew_ns:8 silence_ns:8 takeover_ns:8 from:2
  to:2 reason:4 detail:256
vx_vote session:4 tag:4 since_ns:8 epoch:8 router:16 epoch_router:16
vx_vrid least_ttl:4 version:4 needs_signature:4
vx_watch timer:16 deadline_ns:8 sent:8 last_sent_ns:8 gap_permille:8 polls_answered:8 said:24
  received:8 last_received_ns:8 sent_at_receipt:8 polls:8 finals:8 peer_interval_us:8 heard:24
  expired_ns:8 excused_ns:8 doubted_ns:8 confirmed_ns:8 confirming:8 last_confirming_ns:8
  asked_ns:8 peer_is_vrrp_xdp:8 timed_ns:8 rtt_ns:8 gap_interval_ns:8 longest_silence_ns:8
  near_misses:8 gap_sum_permille:8 gaps:56 is_sole_prober:8 verdict_ns:8 swept_ns:8
  sent_at_expiry:8
)",
                                      std::regex("\n  "), " "));
}

}  // namespace
}  // namespace vx::test

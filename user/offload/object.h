// The BPF object that the binary carries: its programs and maps, loaded but not attached.
#pragma once

#include <bpf/libbpf.h>

#include <filesystem>
#include <set>
#include <string>

#include "offload/map.h"
#include "os/fd.h"
#include "vrrp_xdp/record.h"

namespace vx::offload {

class Object : Immovable {
 public:
  /// Uses the maps that are pinned in `pin_dir`, if they are of this layout and this network
  /// namespace. Loading changes nothing on the host.
  explicit Object(std::filesystem::path pin_dir = {});

  const std::filesystem::path& pin_dir() const { return pin_dir_; }
  bool is_adopted() const { return !adopted_.empty(); }
  bool is_adopted(const std::string& map) const { return adopted_.contains(map); }
  /// Why maps that were there have not been adopted.
  const std::optional<std::string>& misfit() const { return misfit_; }

  int xdp_ingress() const { return program_fd("vrrp_xdp_rx"); }
  int tc_ingress() const { return program_fd("vrrp_tc_rx"); }
  /// -1 where the kernel has no tcx.
  int tc_ingress_copy() const { return std::max(program_fd("vrrp_tc_rx2"), -1); }
  int tunnel_ingress() const { return program_fd("vrrp_tunnel_rx"); }
  int xdp_bypass_middle() const { return program_fd("vrrp_bypass_mid"); }
  int xdp_bypass_end() const { return program_fd("vrrp_bypass_end"); }
  int tc_egress() const { return program_fd("vrrp_tc_tx"); }
  int tc_pacer() const { return program_fd("vrrp_pacer"); }
  int xdp_token() const { return program_fd("vrrp_token_rx"); }
  int sieve() const { return program_fd("vrrp_sieve"); }

  auto routers() const { return Map<vx_router_key, vx_router>(map_fd("routers")); }
  auto vrids() const { return Map<vx_router_key, vx_vrid>(map_fd("vrids")); }
  auto claims() const { return Map<vx_router_key, vx_claim>(map_fd("claims")); }
  auto records() const { return Map<vx_router_key, vx_record>(map_fd("records")); }
  auto addresses() const { return Map<vx_address_key, vx_router_key>(map_fd("addresses")); }
  auto reflectors() const { return Map<uint32_t, vx_reflector>(map_fd("reflectors")); }
  auto probers() const { return Map<vx_prober_key, vx_prober>(map_fd("probers")); }
  auto allowed() const { return Map<vx_prefix, uint32_t>(map_fd("allowed")); }
  auto sessions() const { return Map<uint32_t, vx_session>(map_fd("sessions")); }
  auto origins() const { return Map<vx_origin, uint32_t>(map_fd("origins")); }
  auto watches() const { return Map<uint32_t, vx_watch>(map_fd("watches")); }
  auto settings() const { return Map<uint32_t, vx_settings>(map_fd("settings")); }
  auto roster() const { return Map<uint32_t, vx_roster>(map_fd("roster")); }
  auto pacer() const { return Map<uint32_t, vx_pacer>(map_fd("pacer")); }
  auto laps() const { return Map<uint32_t, vx_laps>(map_fd("laps")); }
  auto layout() const { return Map<uint32_t, vx_layout>(map_fd("layout")); }
  auto fences() const { return Map<vx_router_key, vx_fence>(map_fd("own_fences")); }
  auto arrivals() const { return Map<vx_router_key, vx_arrival>(map_fd("own_adverts")); }
  auto egress() const { return Map<uint32_t, vx_egress>(map_fd("egress")); }
  auto marking() const { return Map<uint32_t, vx_marking>(map_fd("own_marking")); }
  int events() const { return map_fd("events"); }

  /// Summed over the CPUs, in the order of VX_COUNTERS.
  std::vector<std::pair<std::string, uint64_t>> counters() const;
  /// Of those that are pinned.
  static std::vector<std::string> map_names();
  int map_fd(const char* name) const;

 private:
  int program_fd(const char* name) const;
  void adopt_maps();

  std::filesystem::path pin_dir_;
  Owned<bpf_object, bpf_object__close> object_;
  std::set<std::string> adopted_;
  std::optional<std::string> misfit_;
};

/// What libbpf has warned of since the last call, which includes the kernel's own explanations.
std::string take_libbpf_warnings();

}  // namespace vx::offload

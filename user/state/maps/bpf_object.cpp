// During a reload the maps may hold the old configuration and the new.

#include "state/maps/bpf_object.h"

#include "config/config.h"
#include "state/maps/migration.h"

namespace vx {

static_assert(VX_ROUTER_ENTRIES >= 2 * config::kMostRouters &&
              VX_ADDRESS_ENTRIES >= 2 * config::kMostAddresses &&
              VX_PREFIX_ENTRIES >= 2 * config::kMostAllowedPrefixes);

BpfObject::BpfObject(Bpf& bpf, uint64_t namespace_cookie, const std::filesystem::path& pin_dir)
    : namespace_cookie_(namespace_cookie) {
  const PinnedMaps pinned =
      pin_dir.empty() ? PinnedMaps{} : find_pinned_maps(bpf, pin_dir, namespace_cookie);
  refusal_ = pinned.refusal;
  is_adopted_ = !pinned.reusable.empty();
  for (const auto& [name, map] : pinned.reusable) reused_.insert(name);

  loaded_ = bpf.load(pinned.reusable);
#define VX_FIND(name, ...) name##_ = maps().at(#name).get();
  VX_MAPS(VX_FIND)
#undef VX_FIND
  // The maps are copied only after loading, because loading is slow and the old programs keep
  // writing to the old maps meanwhile.
  for (const auto& [name, former] : pinned.outdated) migrate_map(name, *former, *maps().at(name));

  own_marking().set(0, {wire::kNetworkControlTos});
  if (!is_adopted_) write_layout();
}

void BpfObject::write_layout() const { layout().set(0, {VX_LAYOUT_VERSION, namespace_cookie_}); }

vx_counters BpfObject::summed_counters() const {
  std::vector<vx_counters> per_cpu(counters_->values_per_key());
  const uint32_t key = 0;
  if (!counters_->lookup(&key, per_cpu.data())) throw system_error("read the BPF counters", errno);
  vx_counters sum{};
#define VX_SUM(name) sum.name += cpu.name;
  for (const vx_counters& cpu : per_cpu) {
    VX_COUNTERS(VX_SUM)
  }
#undef VX_SUM
  return sum;
}

std::vector<std::pair<std::string, uint64_t>> BpfObject::counter_totals() const {
  const vx_counters sum = summed_counters();
  std::vector<std::pair<std::string, uint64_t>> totals;
#define VX_ADD(name) totals.emplace_back(#name, sum.name);
  VX_COUNTERS(VX_ADD)
#undef VX_ADD
  return totals;
}

}  // namespace vx

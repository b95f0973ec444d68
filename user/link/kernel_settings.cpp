#include "link/kernel_settings.h"

#include <algorithm>
#include <set>
#include <utility>

namespace vx {

void write_kernel_settings(const BpfObject& object, const config::Config& config) {
  constexpr uint32_t kMappedBits = 128;
  std::set<std::pair<uint32_t, Address>> wanted;
  for (const Prefix& prefix : config.sbfd_allow) {
    const vx_prefix key{kMappedBits - address_bits(prefix.address.family()) + prefix.length,
                        to_kernel(prefix.first())};
    object.allowed().set(key, 1);
    wanted.emplace(key.length, from_kernel(key.address));
  }
  object.own_marking().set(0, {config.tos()});
  object.settings().set(
      0, {.refuse_addresses = !std::ranges::all_of(config.routers, &vrrp::Settings::accepts),
          .filter_sources = !config.sbfd_allow.empty()});
  for (const vx_prefix& key : object.allowed().keys()) {
    if (!wanted.contains({key.length, from_kernel(key.address)})) object.allowed().erase(key);
  }
}

}  // namespace vx

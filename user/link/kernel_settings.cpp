#include "link/kernel_settings.h"

#include <algorithm>
#include <cstring>
#include <set>
#include <span>
#include <utility>

namespace vx {
namespace {

static_assert(VX_KEYS_IN_A_SET == auth::kMostKeys &&
              sizeof(vx_key::secret) == auth::kLongestBfdSecret);

vx_key_set key_set_for(const auth::Settings& settings) {
  vx_key_set set{.signs = settings.signs(), .is_required = settings.enforces()};
  const std::span<vx_key> keys(set.keys);
  for (const auth::Key& key : settings.keys) {
    if (key.bfd_secret.empty()) continue;
    vx_key& entry = keys[set.count++];
    entry.id = key.id;
    std::memcpy(std::data(entry.secret), key.bfd_secret.data(), key.bfd_secret.size());
    if (key.id == settings.active_key) std::swap(entry, keys.front());
  }
  return set;
}

void write_bfd_keys(const BpfObject& object, const config::Config& config) {
  for (const auto& [name, settings] : config.bfd_keys)
    object.own_keys().set(name, key_set_for(settings));
  for (const uint32_t name : object.own_keys().keys()) {
    if (!config.bfd_keys.contains(name)) object.own_keys().erase(name);
  }
}

// A router that the configuration lacks may still have its addresses on the link, because they are
// removed later. So the gates in the maps count too.
bool may_refuse_addresses(const BpfObject& object, const config::Config& config) {
  const auto may_refuse = [](const vrrp::Settings& router) {
    return !router.accepts() || router.arbiter || router.ipv6_on_backup;
  };
  const auto keeps_ipv6 = [](const auto& gate) { return gate.second.keeps_ipv6 != 0; };
  return std::ranges::any_of(config.routers, may_refuse) || !object.quorums().keys().empty() ||
         std::ranges::any_of(object.routers().entries(), keeps_ipv6);
}

}  // namespace

void write_kernel_settings(const BpfObject& object, const config::Config& config) {
  constexpr uint32_t kMappedBits = 128;
  std::set<std::pair<uint32_t, Address>> wanted;
  for (const Prefix& prefix : config.sbfd_allow) {
    const vx_prefix key{kMappedBits - address_bits(prefix.address.family()) + prefix.length,
                        to_kernel(prefix.first())};
    object.allowed().set(key, 1);
    wanted.emplace(key.length, from_kernel(key.address));
  }
  write_bfd_keys(object, config);
  object.own_marking().set(0, {config.tos()});
  object.settings().set(0, {.refuse_addresses = may_refuse_addresses(object, config),
                            .filter_sources = !config.sbfd_allow.empty()});
  for (const vx_prefix& key : object.allowed().keys()) {
    if (!wanted.contains({key.length, from_kernel(key.address)})) object.allowed().erase(key);
  }
}

}  // namespace vx

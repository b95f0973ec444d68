#include "link/bfd/bfd_endpoints.h"

#include "proto/auth/keys.h"

namespace vx {

std::shared_ptr<BfdEndpoint> BfdEndpoints::find_or_make(const Prefix& source, const Mac& mac) {
  auto& endpoint = all_[source.address];
  if (!endpoint) {
    const Endpoint local{ifindex_, mac, source, max_hops_,
                         auth::key_set_of(name_, source.address.family())};
    endpoint = std::make_shared<BfdEndpoint>(loop_, bfd_, sockets_, links_, local, unicast_peers_);
  }
  endpoint->set_mac(mac);
  return endpoint;
}

void BfdEndpoints::configure(uint8_t max_hops, const std::set<Address>& unicast_peers) {
  max_hops_ = max_hops;
  *unicast_peers_ = unicast_peers;
  for (const auto& [source, endpoint] : all_) endpoint->set_max_hops(max_hops);
}

void BfdEndpoints::settle() {
  for (const auto& [source, endpoint] : all_) endpoint->settle();
}

void BfdEndpoints::restart_advert_schedule() {
  for (const auto& [source, endpoint] : all_) endpoint->pools().restart_advert_schedule();
}

bool BfdEndpoints::prune() {
  std::erase_if(all_, [](const auto& entry) {
    return entry.second.use_count() == 1 && !entry.second->pools().is_relied_on();
  });
  return all_.empty();
}

}  // namespace vx

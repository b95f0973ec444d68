#include "daemon/neighbor_probe.h"

#include "daemon/interfaces.h"

namespace vx::daemon {
namespace {

constexpr Duration kLongestHandshake = 4s;  // Three packets at the slow rate.

// The host's own address nearest to the neighbour. Off its subnet only if the link was named.
const net::LinkAddress* source_for(const Address& neighbor, const net::Link& link, bool is_named) {
  const net::LinkAddress* source = nullptr;
  for (const net::LinkAddress& candidate : link.addresses) {
    const Address& address = candidate.prefix.address;
    if (!candidate.usable || candidate.ours || address.family() != neighbor.family() ||
        address.is_link_local() != neighbor.is_link_local())
      continue;
    if (candidate.prefix.contains(neighbor)) return &candidate;
    if (is_named && !source) source = &candidate;
  }
  return source;
}

}  // namespace

NeighborProbe::NeighborProbe(const Services& services, const health::Settings& settings,
                             Probe::Listener listener)
    : services_(services),
      settings_(settings),
      listener_(std::move(listener)),
      handshake_(services.loop, [this] {
        report(false, fmt::format("BFD with {} has not come Up; it must know this host, and UDP "
                                  "port {} must pass both ways",
                                  to_string(settings_.neighbor), bfd::kPort));
      }) {}

void NeighborProbe::heed_host() {
  try {
    use(find_endpoint());
  } catch (const Error& error) {
    use(nullptr);
    report(false, error.what());
  }
}

std::shared_ptr<BfdEndpoint> NeighborProbe::find_endpoint() {
  const bool is_named = !settings_.interface.empty();
  for (const auto& [index, link] : services_.inventory.links()) {
    if (!link.running || (is_named && link.name != settings_.interface)) continue;
    const net::LinkAddress* source = source_for(settings_.neighbor, link, is_named);
    if (!source) continue;
    const auto [name, prefix, mac] = std::tuple(link.name, source->prefix, link.mac);
    reservation_ = services_.interfaces.reserve(name);
    Interface& interface = services_.interfaces.at(name);
    if (!interface.port()) throw Error(interface.problem());
    return interface.port()->endpoint(prefix, mac);
  }
  throw Error(is_named ? fmt::format("{} is down, or has no address to reach {} from",
                                     settings_.interface, to_string(settings_.neighbor))
                       : fmt::format("no interface that is up has {} in its subnet",
                                     to_string(settings_.neighbor)));
}

void NeighborProbe::use(std::shared_ptr<BfdEndpoint> endpoint) {
  if (endpoint == endpoint_) return;
  const Address& neighbor = settings_.neighbor;
  if (endpoint_) endpoint_->pools().single_hop().leave(this, neighbor);
  endpoint_ = std::move(endpoint);
  handshake_.set(std::nullopt);
  if (!endpoint_) return;
  detect::P2pPool& pool = endpoint_->pools().single_hop();
  pool.join(this, neighbor,
            {.timing = {settings_.bfd_interval, settings_.bfd_multiplier}, .monitors = true});
  handshake_.set(Clock::now() + kLongestHandshake);
  if (pool.session(neighbor).state() == bfd::State::up)
    backup_changed(neighbor, true, Clock::now());
}

void NeighborProbe::backup_changed(const Address& neighbor, bool is_up, TimePoint /*now*/) {
  handshake_.set(std::nullopt);
  const bfd::Packet own = endpoint_->pools().single_hop().session(neighbor).orders().packet;
  report(is_up,
         fmt::format("BFD with {} {}", to_string(neighbor),
                     is_up ? "is Up" : fmt::format("went Down ({})", to_string(own.diagnostic))));
}

void NeighborProbe::inconsistent(const std::string& what, TimePoint /*now*/) {
  log_warning("check " + settings_.name, what);
}

void NeighborProbe::report(bool passed, std::string detail) {
  if (std::exchange(said_, detail) != detail) listener_.on_result({passed, std::move(detail)});
}

}  // namespace vx::daemon

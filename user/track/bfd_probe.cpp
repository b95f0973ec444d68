#include "track/bfd_probe.h"

#include <optional>
#include <tuple>
#include <utility>

namespace vx {
namespace {

constexpr Duration kLongestHandshake = 4s;  // Three packets at the slow rate.

// Chooses the host's own address in the neighbour's subnet. An address in another subnet is used
// only if the check names the link. The address `in_use` is tried first, because each of a thousand
// checks would otherwise search a thousand addresses.
const LinkAddress* source_for(const health::Settings& check, const Link& link, bool is_named,
                              const Address& in_use) {
  if (check.source) return link.find(*check.source);
  const Address& neighbor = check.neighbor;
  const auto can_send = [&](const LinkAddress& candidate) {
    const Address& address = candidate.prefix.address;
    return candidate.usable && !candidate.ours && address.family() == neighbor.family() &&
           address.is_link_local() == neighbor.is_link_local();
  };
  const LinkAddress* kept = link.find(in_use);
  if (kept && can_send(*kept) && kept->prefix.contains(neighbor)) return kept;
  const LinkAddress* source = nullptr;
  for (const LinkAddress& candidate : link.addresses) {
    if (!can_send(candidate)) continue;
    if (candidate.prefix.contains(neighbor)) return &candidate;
    if (is_named && !source) source = &candidate;
  }
  return source;
}

}  // namespace

BfdProbe::BfdProbe(Loop& loop, const LinkCache& links, InterfaceTable& interfaces,
                   const health::Settings& settings, Probe::Listener listener)
    : loop_(loop),
      links_(links),
      interfaces_(interfaces),
      settings_(settings),
      listener_(std::move(listener)),
      handshake_(loop, [this] {
        report(false, fmt::format("BFD with {} has not come Up; it must know this host, and UDP "
                                  "port {} must pass both ways",
                                  to_string(settings_.neighbor), bfd::kPort));
      }) {}

void BfdProbe::host_changed() {
  try {
    use(find_endpoint());
  } catch (const Error& error) {
    use(nullptr);
    report(false, error.what());
  }
}

std::shared_ptr<BfdEndpoint> BfdProbe::find_endpoint() {
  const bool is_named = !settings_.interface.empty();
  for (const auto& [index, link] : links_.all()) {
    if (!link.running || (is_named && link.name != settings_.interface)) continue;
    const LinkAddress* source = source_for(settings_, link, is_named, source_);
    if (!source) continue;
    source_ = source->prefix.address;
    const auto [name, prefix, mac] = std::tuple(link.name, source->prefix, link.mac);
    Interface& interface = interfaces_.open(name);
    reservation_ = interface.reserve();
    if (!interface.attached()) throw Error(interface.problem());
    return interface.attached()->bfd().find_or_make(prefix, mac);
  }
  if (settings_.source)
    throw Error(fmt::format("no interface that is up has {}", to_string(*settings_.source)));
  throw Error(is_named ? fmt::format("{} is down, or has no address to reach {} from",
                                     settings_.interface, to_string(settings_.neighbor))
                       : fmt::format("no interface that is up has {} in its subnet",
                                     to_string(settings_.neighbor)));
}

void BfdProbe::use(std::shared_ptr<BfdEndpoint> endpoint) {
  if (endpoint == endpoint_) return;
  const Address& neighbor = settings_.neighbor;
  if (endpoint_) endpoint_->pools().single_hop().leave(this, neighbor);
  endpoint_ = std::move(endpoint);
  handshake_.set(std::nullopt);
  if (!endpoint_) return;
  detect::P2pPool& pool = endpoint_->pools().single_hop();
  pool.join(this, neighbor,
            {.timing = {settings_.bfd_interval, settings_.bfd_multiplier},
             .monitors = true,
             .idle_interval = settings_.bfd_idle_interval.value_or(bfd::SingleHop::kSlowInterval)});
  handshake_.set(loop_.now() + kLongestHandshake);
  if (pool.session(neighbor).state() == bfd::State::up) backup_changed(neighbor, true, loop_.now());
}

void BfdProbe::backup_changed(const Address& neighbor, bool is_up, TimePoint /*now*/) {
  handshake_.set(std::nullopt);
  const bfd::Packet own = endpoint_->pools().single_hop().session(neighbor).config().packet;
  report(is_up,
         fmt::format("BFD with {} {}", to_string(neighbor),
                     is_up ? "is Up" : fmt::format("went Down ({})", to_string(own.diagnostic))));
}

void BfdProbe::inconsistent(const std::string& what, TimePoint /*now*/) {
  log_warning("check " + settings_.name, what);
}

void BfdProbe::report(bool passed, std::string detail) {
  if (std::exchange(said_, detail) != detail) listener_.on_result({passed, std::move(detail)});
}

}  // namespace vx

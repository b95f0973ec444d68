#include "proto/vrrp/inspector.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "proto/base/text.h"

namespace vx::vrrp {
namespace {

std::string list(const std::vector<Address>& addresses) {
  constexpr size_t kShown = 4;
  return list_some(addresses, kShown, [](const Address& address) { return to_string(address); });
}

/// The detector that a type 2 packet belongs to.
std::optional<Detect> detector_of(const Advert& advert) {
  if (advert.discriminator) return Detect::sbfd;
  return advert.from_backup ? std::optional(Detect::p2p) : std::nullopt;
}

/// Whether the packet is a valid advert, in either VRRP version, from a router that is Active.
bool shows_an_active(const wire::IpPacket& packet) {
  return std::ranges::any_of(std::array{Version::v2, Version::v3}, [&](Version version) {
    const auto decoded =
        decode(packet, version, 0, {.needs_one = false, .needs_link_local = false});
    const Advert* advert = std::get_if<Advert>(&decoded);
    return advert && !advert->from_backup && advert->priority != kResignPriority;
  });
}

}  // namespace

Advert advert_of(const Settings& settings) {
  const auto initial_form = settings.strict ? ChecksumForm::rfc9568 : ChecksumForm::pseudo_header;
  Advert advert{.vrid = settings.vrid,
                .interval = std::chrono::duration_cast<Centiseconds>(settings.advert_interval),
                .checksum = settings.checksum.value_or(initial_form),
                .version = settings.version,
                .authentication = settings.authentication};
  if (settings.version == Version::v2) advert.checksum = ChecksumForm::rfc9568;
  for (const Prefix& prefix : settings.addresses) advert.addresses.push_back(prefix.address);
  return advert;
}

Inspector::Inspector(const Settings& settings, Notify notify)
    : settings_(settings), notify_(std::move(notify)), ours_(advert_of(settings)) {}

void Inspector::reconfigure() {
  const Advert former = std::exchange(ours_, advert_of(settings_));
  if (former.version == Version::v3) resume(former.checksum);
}

void Inspector::resume(ChecksumForm learnt) {
  if (!settings_.checksum && !settings_.strict && settings_.version == Version::v3)
    ours_.checksum = learnt;
}

std::optional<Advert> Inspector::admit(const wire::IpPacket& packet, const Address& own,
                                       bool is_active, TimePoint now) {
  const Address& source = packet.header.source;
  auto decoded = decode(packet, settings_.version, settings_.max_hops, settings_.address_rules());
  Advert* advert = std::get_if<Advert>(&decoded);
  const auto drop = advert ? check(packet.header, *advert, own) : std::get<Drop>(decoded);
  if (!drop) {
    compare(source, *advert, now);
    follow_checksum_form(source, *advert, now);
    return std::move(*advert);
  }
  counters_.dropped.count(*drop);
  const std::string_view name = text_of(*drop).name;
  const auto ttl = *drop == Drop::bad_ttl ? fmt::format(" with TTL {}", packet.header.ttl) : "";
  // A discarded S-BFD type 2 advert does not mean two Actives, because a type 1 normally comes with
  // it and settles the election.
  const bool split = is_active && *drop != Drop::mode_mismatch && *drop != Drop::own_source &&
                     shows_an_active(packet);
  notify_(name,
          fmt::format("discarded an advert from {}{} ({}): {}{}", to_string(source), ttl, name,
                      explain(*drop, packet, advert), split ? ". Both routers are Active" : ""),
          now);
  return std::nullopt;
}

// The checks of section 7.1 that need the configuration.
std::optional<Drop> Inspector::check(const wire::IpHeader& header, const Advert& advert,
                                     const Address& own) const {
  const auto& [source, destination, protocol, ttl, tos] = header;
  const auto& peers = settings_.peers;
  if (!source.is_unicast()) return Drop::bad_source;
  if (!destination.is_unicast() && destination != settings_.advert_group()) {
    return Drop::bad_destination;
  }
  if (source == own) return Drop::own_source;
  if (!peers.empty() && std::ranges::find(peers, source) == peers.end()) return Drop::unknown_peer;
  if (advert.authentication != ours_.authentication) return Drop::bad_authentication;
  if (detector_of(advert).value_or(settings_.detect) != settings_.detect)
    return Drop::mode_mismatch;

  if (settings_.version == Version::v3 || advert.from_backup) return std::nullopt;
  if (advert.interval != ours_.interval) return Drop::bad_interval;
  if (!settings_.strict) return std::nullopt;
  if (settings_.is_owner()) return Drop::sent_to_owner;
  if (!same_addresses(advert) && advert.priority != kOwnerPriority) return Drop::bad_addresses;
  return std::nullopt;
}

std::string Inspector::explain(Drop drop, const wire::IpPacket& packet,
                               const Advert* advert) const {
  const std::string_view general = text_of(drop).explanation;
  if (drop == Drop::bad_ttl) return explain_ttl(packet.header);
  if (!advert) {
    const int version = drop == Drop::bad_version ? packet.payload[0] >> 4 : 0;
    if (version != 2 && version != 3) return std::string(general);
    return fmt::format(
        "it is VRRP version {} and this router has version {}; set the same `version` on both",
        version, static_cast<int>(settings_.version));
  }
  switch (drop) {
    case Drop::bad_authentication:
      return explain_authentication(advert->authentication);
    case Drop::mode_mismatch:
      return fmt::format(
          R"(its detector is "{}" and this router's is "{}"; set the same `detect` on both)",
          to_string(detector_of(*advert).value_or(Detect::none)), to_string(settings_.detect));
    case Drop::bad_interval:
      return fmt::format("it advertises every {} and advert_interval here is {}; {}",
                         to_string(advert->interval), to_string(ours_.interval), general);
    case Drop::bad_addresses:
      return fmt::format("it lists {} and this router has {}; {}", list(advert->addresses),
                         list(ours_.addresses), general);
    default:
      return std::string(general);
  }
}

std::string Inspector::explain_ttl(const wire::IpHeader& header) const {
  const std::string_view general = text_of(Drop::bad_ttl).explanation;
  if (!header.destination.is_unicast() || header.ttl == 0) return std::string(general);
  const bool listed = std::ranges::count(settings_.peers, header.source) != 0;
  return fmt::format("{}; if it is a peer behind a router, {}set max_hops = {}", general,
                     listed ? "" : "list it in peers and ", wire::kOnLinkTtl - header.ttl);
}

// Neither password is ever shown.
std::string Inspector::explain_authentication(const Authentication& theirs) const {
  if (theirs.type > Authentication::kSimpleText) {
    return fmt::format("it uses authentication type {}; only a simple-text password is supported",
                       theirs.type);
  }
  std::string_view what = "its password differs";
  if (theirs.type == Authentication::kNone) what = "it has no password and this router has one";
  if (ours_.authentication.type == Authentication::kNone)
    what = "it has a password and this router has none";
  return fmt::format("{}; set the same `password` on both", what);
}

bool Inspector::same_addresses(const Advert& advert) const {
  return std::ranges::is_permutation(advert.addresses, ours_.addresses);
}

// The checks of RFC 9568 section 7.1 that report a misconfiguration but keep the packet.
void Inspector::compare(const Address& source, const Advert& advert, TimePoint now) {
  if (!advert.from_backup && advert.interval != ours_.interval) {
    counters_.intervals++;
    notify_("interval",
            fmt::format("{} advertises every {}, but advert_interval here is {}", to_string(source),
                        to_string(advert.interval), to_string(ours_.interval)),
            now);
  }
  if (!same_addresses(advert)) {
    counters_.addresses++;
    notify_("addresses",
            fmt::format("address mismatch: {} advertises {}, but this router has {}",
                        to_string(source), list(advert.addresses), list(ours_.addresses)),
            now);
  }
  if (settings_.is_owner() && advert.priority == kOwnerPriority) {  // Erratum 8298.
    counters_.owners++;
    notify_("owner",
            fmt::format("{} also has priority 255; only the address owner may", to_string(source)),
            now);
  }
}

// A peer that accepts only the other checksum form cannot hear us, and becomes a second Active. So
// this router follows its peers, and prefers RFC 9568's form for as long as any peer is heard using
// it.
void Inspector::follow_checksum_form(const Address& source, const Advert& advert, TimePoint now) {
  if (settings_.family() != Family::ipv4) return;
  if (advert.checksum == ChecksumForm::rfc9568) rfc_form_heard_until_ = now + 3 * advert.interval;
  if (advert.checksum == ours_.checksum) return;
  const bool follows = !settings_.checksum && !settings_.strict &&
                       (advert.checksum == ChecksumForm::rfc9568 || now >= rfc_form_heard_until_);
  if (follows) ours_.checksum = advert.checksum;
  notify_(follows ? "checksum-followed" : "checksum",
          fmt::format("{} sends the {} form of the IPv4 checksum; {}", to_string(source),
                      to_string(advert.checksum),
                      follows ? "this router now does too"
                              : "it may not hear this router, which sends the other"),
          now);
}

// A single advert from a rival is normal when a partition ends. But a rival that keeps advertising
// after we have answered it cannot hear us.
bool Inspector::note_rival(const Candidate& rival, TimePoint now) {
  if (rival.priority == kResignPriority) return false;
  if (!rivalry_ || rivalry_->address != rival.address || now > rivalry_->until) {
    rivalry_ = {rival.address, now};
  }
  rivalry_->until = now + 2 * rival.interval;
  if (now - rivalry_->since < 2 * std::max(rival.interval, settings_.advert_interval)) return false;
  notify_("rival",
          fmt::format("two owners: {} (priority {}) is also Active and does not yield, so it does "
                      "not hear this "
                      "router; check its log, its peers, and that IP protocol 112 reaches it",
                      to_string(rival.address), rival.priority),
          now);
  return true;
}

}  // namespace vx::vrrp

#include "api/describe.h"

#include <optional>
#include <string>

namespace vx {
namespace {

using Probers = decltype(BfdFacts::probers);
using vrrp::State;

constexpr Duration kProberShownFor = 10s;  // Counted from when the prober falls silent.

Json drops(const vrrp::DropCounters& counters, const vrrp::DropCounters& more = {}) {
  Json json = Json::object();
  for (size_t i = 0; i < vrrp::kDropTexts.size(); i++) {
    const auto drop = static_cast<vrrp::Drop>(i);
    json[std::string(text_of(drop).name)] = counters[drop] + more[drop];
  }
  return json;
}

Json counters(const Instance& router) {
  const vrrp::RouterCounters& counted = router.router().counters();
  const vrrp::MismatchCounters& mismatches = router.router().mismatches();
  const Authenticator::Counters& signing = router.authenticator().counters();
  return {{"adverts_received", counted.adverts_received},
          {"adverts_sent", router.sent().adverts},
          {"backup_adverts_received", counted.backup_adverts_received},
          {"backup_adverts_sent", router.sent().backup_adverts},
          {"resignations_received", counted.resignations_received},
          {"resignations_sent", counted.resignations_sent},
          {"became_active", counted.became_active},
          {"left_active", counted.left_active},
          {"router_advertisements", router.sent().router_adverts},
          {"announcements", router.sent().announcements},
          {"send_errors", router.sent().errors},
          {"interval_mismatches", mismatches.intervals},
          {"address_mismatches", mismatches.addresses},
          {"owner_conflicts", mismatches.owners},
          {"inconsistencies", counted.inconsistencies},
          {"false_takeovers", router.safeguards().false_takeovers().count()},
          {"observed_failovers", router.safeguards().observed_failovers()},
          {"signatures_verified", signing.verified},
          {"unsigned_accepted", signing.unsigned_accepted},
          {"challenges_sent", signing.challenges},
          {"hooks_run", router.hook_tally().runs},
          {"hook_failures", router.hook_tally().failures}};
}

Json describe_auth(const std::optional<auth::Settings>& settings) {
  if (!settings) return {};
  Json ids = Json::array();
  for (const auth::Key& key : settings->keys) ids.push_back(key.id);
  return {{"mode", to_string(settings->mode)},
          {"active_key", settings->active_key},
          {"key_ids", ids},
          {"bfd", settings->covers_bfd}};
}

Json describe_end(const bfd::Packet& packet) {
  return {{"state", to_string(packet.state)},
          {"diagnostic", to_string(packet.diagnostic)},
          {"discriminator", packet.my_discriminator},
          {"desired_min_tx_us", to_microseconds(packet.desired_min_tx)},
          {"required_min_rx_us", to_microseconds(packet.required_min_rx)},
          {"multiplier", packet.detect_mult}};
}

Json describe_session(const detect::SessionReport& session, std::optional<uint32_t> reflector) {
  Json json{{"peer", to_string(session.peer)},
            {"state", to_string(session.state)},
            {"role", session.role},
            {"interval_us", to_microseconds(session.timing.interval)},
            {"multiplier", session.timing.multiplier}};
  if (reflector) json["reflector_discriminator"] = *reflector;
  if (session.sent && session.role == "initiator") {
    json["reflector_discriminator"] = session.sent->your_discriminator;
    json["initiator_discriminator"] = session.sent->my_discriminator;
  }
  if (session.sent) {
    json["tx_interval_us"] = to_microseconds(session.tx_interval);
    json["local"] = describe_end(*session.sent);
  }
  if (session.heard) json["remote"] = describe_end(*session.heard);
  return json;
}

// A head and a reflector time nothing, so they have no margin.
Json describe_margin(const detect::SessionReport& session, const BfdFacts& facts) {
  Json json;
  for (const char* key : {"rtt_us", "longest_silence_us", "near_misses", "safe_interval_us",
                          "safe_multiplier", "gaps"})
    json[key] = Json();
  const auto found = facts.margins.find(session.id);
  if (found == facts.margins.end()) return json;
  const bfd::Margin& margin = found->second;
  if (margin.round_trip) json["rtt_us"] = std::max<int64_t>(to_microseconds(*margin.round_trip), 1);
  json["longest_silence_us"] = to_microseconds(margin.longest_silence);
  json["near_misses"] = margin.near_misses;
  const bfd::Timing safe = margin.safe_timing(session.timing.interval);
  json["safe_interval_us"] = to_microseconds(safe.interval);
  json["safe_multiplier"] = safe.multiplier;
  Json buckets = Json::array();
  for (const auto& [bound, count] : margin.gaps_up_to)
    buckets.push_back({{"intervals", bound}, {"count", count}});
  json["gaps"] = {
      {"count", margin.gap_count}, {"sum_intervals", margin.gap_sum}, {"up_to", buckets}};
  return json;
}

Json reference_hosts(const Instance& router) {
  Json json = Json::array();
  const ReferenceMonitor* monitor = router.safeguards().references();
  for (const Address& address : router.settings().reference_hosts) {
    const auto answers = [&](const health::References::Host& host) {
      return host.address == address && host.answers();
    };
    json.push_back(
        {{"address", to_string(address)},
         {"answers", monitor && std::ranges::any_of(monitor->state().hosts(), answers)}});
  }
  return json;
}

Json describe_arbiter(const Instance& router) {
  const RouterLease* lease = router.lease();
  const auto& settings = router.settings().arbiter;
  if (!lease || !settings) return {};
  Json voters = Json::array();
  for (const RouterLease::VoterReport& voter : lease->voters()) {
    voters.push_back(
        {{"address", to_string(voter.address)},
         {"role", voter.is_arbiter ? "arbiter" : "peer"},
         {"answers", voter.round_trip.has_value()},
         {"rtt_us", voter.round_trip ? Json(to_microseconds(*voter.round_trip)) : Json()},
         {"has_voted", voter.has_voted}});
  }
  const auto holder = lease->holder();
  return {{"address", to_string(settings->server)},
          {"id", settings->id.empty() ? Json() : Json(settings->id)},
          {"lease_us", to_microseconds(settings->lease)},
          {"has_lease", lease->is_held()},
          {"enforced", lease->is_enforced()},
          {"forced", lease->is_forced()},
          {"epoch", lease->epoch() == 0 ? Json() : Json(lease->epoch())},
          {"holder", holder ? Json(to_string(*holder)) : Json()},
          {"voters", voters}};
}

Json describe_kernel_takeover(const KernelTakeover& takeover, const Clock& clock) {
  const auto reason = takeover.why_not_armed();
  Json json{{"armed", !reason}, {"reason", reason ? Json(*reason) : Json()}, {"last", Json()}};
  if (const auto move = takeover.last_move()) {
    const WallTime verdict_at = clock.to_wall_time(move->verdict_at);
    const Duration took = move->moved_at - move->verdict_at;
    json["last"] = {{"verdict_at", to_string(verdict_at)},
                    {"moved_at", to_string(verdict_at + took)},
                    {"takeover_us", to_microseconds(took)}};
  }
  return json;
}

// A reflector has no sessions, but the kernel notes who probes it.
std::vector<detect::SessionReport> sessions(const Instance& router, const Probers& probers,
                                            TimePoint now) {
  const detect::Policy* detector = router.detector();
  if (!detector) return {};
  std::vector<detect::SessionReport> reports = detector->sessions();
  const auto reflector = detector->discriminator();
  if (!reflector || !probers.contains(*reflector)) return reports;
  for (const auto& prober : probers.at(*reflector)) {
    const TimePoint silent_at = prober.last_probe + prober.timing.detection_time();
    if (now > silent_at + kProberShownFor) continue;
    const bool up = now < silent_at;
    reports.push_back(
        {"reflector", prober.address, up ? bfd::State::up : bfd::State::down, up, prober.timing});
  }
  return reports;
}

Json critical_backup(const Instance& router) {
  const bool running = router.detector() && router.router().election().is_running();
  const auto address = running ? router.detector()->critical_backup() : std::nullopt;
  return address ? Json(to_string(*address)) : Json();
}

Json active_address(const vrrp::Election& election) {
  if (election.state() == State::active) return to_string(election.primary());
  const auto& active = election.active();
  return active ? Json(to_string(active->address)) : Json();
}

template <typename Range>
Json texts(const Range& range) {
  Json json = Json::array();
  for (const auto& item : range) json.push_back(to_string(item));
  return json;
}

Json extra_addresses(const vrrp::Settings& settings) {
  Json json = Json::array();
  for (const auto& [prefix, interface, tracked] : settings.extra_addresses)
    json.push_back({{"address", to_string(prefix)}, {"interface", interface}});
  return json;
}

Json state_of(const Check& check) {
  const auto& state = check.verdict().state();
  const char* word = state && state->passed ? "passing" : "failing";
  return {{"name", check.settings().name},
          {"kind", name_of(check.settings().kind)},
          {"state", state ? word : "pending"},
          {"detail", state ? Json(state->detail) : Json()}};
}

Json tracked_checks(const vrrp::Settings& settings, const Checks& checks) {
  Json json = Json::array();
  for (const health::Tracked& tracked : settings.checks) {
    const Check* check = checks.find(tracked.name);
    if (!check) continue;
    json.push_back(state_of(*check));
    json.back().update({{"weight", tracked.weight},
                        {"invert", tracked.invert},
                        {"on_failure", tracked.hands_over ? "handover" : "fault"}});
  }
  return json;
}

}  // namespace

Json describe(const Check& check) {
  Json json = state_of(check);
  json.update({{"since", to_string(check.since())},
               {"contrary_runs", check.verdict().contrary_runs()},
               {"runs", check.runs()},
               {"failures", check.failures()}});
  return json;
}

Json describe(const Instance& router, const Checks& checks, const BfdFacts& facts,
              const Clock& clock, bool brief) {
  const TimePoint now = clock.now();
  const vrrp::Settings& settings = router.settings();
  const vrrp::Election& election = router.router().election();
  const TransitionRecord* last = router.history().last();
  Json peers = Json::array();
  for (const vrrp::Candidate& peer : router.router().peers(now)) {
    peers.push_back({{"address", to_string(peer.address)}, {"priority", peer.priority}});
  }
  Json bfd = Json::array();
  bool is_protected = false;
  bool sends = false;
  for (const detect::SessionReport& session : sessions(router, facts.probers, facts.read_at)) {
    bfd.push_back(describe_session(session, router.detector()->discriminator()));
    bfd.back().update(describe_margin(session, facts));
    is_protected |= session.protects && !settings.bfd_observe;
    sends |= session.protects && session.sent;
  }
  std::vector<std::string> warnings = router.warnings(now);
  if (sends && !facts.pacer_runs) {
    is_protected = false;
    warnings.emplace_back("the pacer is not sending BFD; see the log");
  }
  const auto mac_reason = router.virtual_mac_given_up();
  const Mac virtual_mac = vrrp::virtual_mac(settings.family(), settings.vrid);

  Json json{
      {"name", settings.name},
      {"interface", settings.interface},
      {"vrid", settings.vrid},
      {"family", settings.family() == Family::ipv4 ? "ipv4" : "ipv6"},
      {"group", settings.group.empty() ? Json() : Json(settings.group)},
      {"addresses", texts(settings.addresses)},
      {"extra_addresses", extra_addresses(settings)},
      {"routes", texts(settings.routes)},
      {"rules", texts(settings.rules)},
      {"virtual_mac", settings.virtual_mac ? Json(to_string(virtual_mac)) : Json()},
      {"virtual_mac_reason", mac_reason ? Json(*mac_reason) : Json()},
      {"accept", settings.accepts()},
      {"ipv6_on_backup", settings.ipv6_on_backup},
      {"version", static_cast<int>(settings.version)},
      {"checksum", settings.family() == Family::ipv4
                       ? Json(to_string(router.router().checksum_form()))
                       : Json()},
      {"auth", describe_auth(settings.auth)},
      {"state", to_string(election.state())},
      {"drained", router.is_drained()},
      {"priority", settings.priority},
      {"configured_priority", router.configured_priority()},
      {"advertised_priority", election.state() == State::active && !router.router().is_quiet()
                                  ? Json(election.priority())
                                  : Json()},
      {"provisional", election.provisional().has_value()},
      {"quiet", router.router().is_quiet()},
      {"advert_interval_us", to_microseconds(settings.advert_interval)},
      {"active_address", active_address(election)},
      {"detect", to_string(settings.detect)},
      {"protected", is_protected},
      {"bfd_observe", settings.bfd_observe},
      {"damping", router.safeguards().false_takeovers().damping(now)},
      {"reference_hosts", reference_hosts(router)},
      {"arbiter", describe_arbiter(router)},
      {"kernel_takeover", describe_kernel_takeover(router.safeguards().kernel_takeover(), clock)},
      {"critical_backup", critical_backup(router)},
      {"transitions", router.router().counters().transitions},
      {"last_transition", last ? describe(*last) : Json()},
      {"peers", peers},
      {"bfd", bfd},
      {"checks", tracked_checks(settings, checks)},
      {"cloud", describe_cloud(router, clock)},
      {"warnings", warnings},
      {"counters", counters(router)},
      {"dropped", drops(router.router().mismatches().dropped, router.authenticator().dropped())}};
  if (brief) return json;
  Json& recent = json["recent_transitions"] = Json::array();
  for (const TransitionRecord& record : router.history().records())
    recent.push_back(describe(record));
  return json;
}

Json describe(const Interface& interface) {
  Json json{{"name", interface.name()}, {"attach", "none"}, {"attach_reason", interface.problem()}};
  json["tc_hook"] = Json();
  if (const AttachedLink* attached = interface.attached()) {
    const BpfAttachment& attachment = attached->attachment();
    json["tc_hook"] = attachment.uses_tcx() ? "tcx" : "cls_bpf";
    json["attach"] = attachment.uses_xdp() ? "xdp" : "tc";
    json["attach_reason"] = attachment.reason();
  }
  json["dropped"] = drops(interface.dropped());
  return json;
}

}  // namespace vx

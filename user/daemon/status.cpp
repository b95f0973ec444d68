#include "daemon/status.h"

#include <nlohmann/json.hpp>

#include "version.h"

namespace vx::daemon {
namespace {

using Json = nlohmann::ordered_json;
using Probers = std::map<uint32_t, std::vector<offload::Prober>>;
using vrrp::State;

constexpr Duration kProberShownFor = 10s;  // After it falls silent.

Json drops(const vrrp::DropCounters& counters) {
  Json json = Json::object();
  for (size_t i = 0; i < vrrp::kDropTexts.size(); i++) {
    json[std::string(vrrp::kDropTexts.at(i).name)] = counters[static_cast<vrrp::Drop>(i)];
  }
  return json;
}

Json counters(const VirtualRouter& router) {
  const vrrp::RouterCounters& counted = router.router().counters();
  const vrrp::MismatchCounters& mismatches = router.router().mismatches();
  return {{"adverts_received", counted.adverts_received},
          {"adverts_sent", router.sent().adverts},
          {"backup_adverts_received", counted.backup_adverts_received},
          {"backup_adverts_sent", router.sent().backup_adverts},
          {"router_advertisements", router.sent().router_adverts},
          {"announcements", router.sent().announcements},
          {"send_errors", router.sent().errors},
          {"interval_mismatches", mismatches.intervals},
          {"address_mismatches", mismatches.addresses},
          {"owner_conflicts", mismatches.owners},
          {"inconsistencies", counted.inconsistencies}};
}

Json transition(const std::optional<TransitionRecord>& record) {
  if (!record) return nullptr;
  const auto& [from, to, cause] = record->transition;
  Json json{{"time", to_string(record->time)},
            {"from", to_string(from)},
            {"to", to_string(to)},
            {"reason", to_string(cause.reason)},
            {"detail", cause.detail}};
  if (record->detected_at) {
    json["detected_at"] = to_string(*record->detected_at);
    json["skew_us"] = to_microseconds(cause.skew);
  }
  return json;
}

Json describe(const bfd::Packet& packet) {
  return {{"state", to_string(packet.state)},
          {"diagnostic", to_string(packet.diagnostic)},
          {"discriminator", packet.my_discriminator},
          {"desired_min_tx_us", to_microseconds(packet.desired_min_tx)},
          {"required_min_rx_us", to_microseconds(packet.required_min_rx)},
          {"multiplier", packet.detect_mult}};
}

Json describe(const detect::SessionReport& session, std::optional<uint32_t> reflector) {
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
    json["local"] = describe(*session.sent);
  }
  if (session.heard) json["remote"] = describe(*session.heard);
  return json;
}

// A reflector has no sessions, but the kernel notes who probes it.
std::vector<detect::SessionReport> sessions(const VirtualRouter& router, const Probers& probers,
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

Json critical_backup(const VirtualRouter& router) {
  const bool running = router.detector() && router.router().election().is_running();
  const auto address = running ? router.detector()->critical_backup() : std::nullopt;
  return address ? Json(to_string(*address)) : Json();
}

Json active_address(const vrrp::Election& election) {
  if (election.state() == State::active) return to_string(election.primary());
  const auto& active = election.active();
  return active ? Json(to_string(active->address)) : Json();
}

/// What the kernel said of BFD at one moment.
struct BfdFacts {
  TimePoint read_at;
  Probers probers;
  bool pacer_runs = false;
};

Json describe(const VirtualRouter& router, const BfdFacts& facts, TimePoint now) {
  const vrrp::Settings& settings = router.settings();
  const vrrp::Election& election = router.router().election();
  Json addresses = Json::array();
  for (const Prefix& prefix : settings.addresses) addresses.push_back(to_string(prefix));
  Json peers = Json::array();
  for (const vrrp::Candidate& peer : router.router().peers(now)) {
    peers.push_back({{"address", to_string(peer.address)}, {"priority", peer.priority}});
  }
  Json bfd = Json::array();
  bool is_protected = false;
  bool sends = false;
  for (const detect::SessionReport& session : sessions(router, facts.probers, facts.read_at)) {
    bfd.push_back(describe(session, router.detector()->discriminator()));
    is_protected |= session.protects;
    sends |= session.protects && session.sent;
  }
  std::vector<std::string> warnings = router.warnings(now);
  if (sends && !facts.pacer_runs) {
    is_protected = false;
    warnings.emplace_back("the pacer is not sending BFD; see the log");
  }
  const Mac virtual_mac = vrrp::virtual_mac(settings.family(), settings.vrid);

  return {{"name", settings.name},
          {"interface", settings.interface},
          {"vrid", settings.vrid},
          {"family", settings.family() == Family::ipv4 ? "ipv4" : "ipv6"},
          {"addresses", addresses},
          {"virtual_mac", settings.virtual_mac ? Json(to_string(virtual_mac)) : Json()},
          {"accept", settings.accepts()},
          {"version", static_cast<int>(settings.version)},
          {"checksum", settings.family() == Family::ipv4
                           ? Json(to_string(router.router().checksum_form()))
                           : Json()},
          {"state", to_string(election.state())},
          {"priority", settings.priority},
          {"advert_interval_us", to_microseconds(settings.advert_interval)},
          {"active_address", active_address(election)},
          {"detect", to_string(settings.detect)},
          {"protected", is_protected},
          {"critical_backup", critical_backup(router)},
          {"transitions", router.router().counters().transitions},
          {"last_transition", transition(router.last_transition())},
          {"peers", peers},
          {"bfd", bfd},
          {"warnings", warnings},
          {"counters", counters(router)},
          {"dropped", drops(router.router().mismatches().dropped)}};
}

Json describe(const Interface& interface) {
  Json json{{"name", interface.name()}, {"attach", "none"}, {"attach_reason", interface.problem()}};
  if (const Port* port = interface.port()) {
    json["attach"] = port->hooks().uses_xdp() ? "xdp" : "tc";
    json["attach_reason"] = port->hooks().reason();
  }
  json["dropped"] = drops(interface.dropped());
  return json;
}

std::string dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

class Stream {
 public:
  explicit Stream(StatusSources sources)
      : sources_(std::move(sources)), routers_(sources_.fleet.order()) {
    BfdService& bfd = sources_.services.bfd;
    facts_ = {Clock::now(), bfd.maps().probers(), bfd.pacer().is_running(Clock::now())};
  }

  std::string operator()() {
    switch (part_) {
      case Part::head:
        return begin(Part::routers, fmt::format(R"({{"version":{},"scheduling":{},"routers":[)",
                                                dump(kVersion), dump(sources_.scheduling)));
      case Part::routers:
        return next_router();
      case Part::interfaces:
        return next_interface();
      case Part::end:
        break;
    }
    return {};
  }

 private:
  enum class Part : uint8_t { head, routers, interfaces, end };

  std::string begin(Part part, std::string text) {
    part_ = part;
    separator_ = "";
    return text;
  }

  std::string item(const Json& json) { return std::exchange(separator_, ",") + dump(json); }

  std::string next_router() {
    while (routers_done_ < routers_.size()) {
      if (const VirtualRouter* router = sources_.fleet.find(routers_[routers_done_++]))
        return item(describe(*router, facts_, Clock::now()));
    }
    return begin(Part::interfaces, R"(],"interfaces":[)");
  }

  std::string next_interface() {
    const auto& interfaces = sources_.fleet.interfaces();
    for (auto entry = interfaces.upper_bound(last_interface_); entry != interfaces.end(); ++entry) {
      const auto& [name, interface] = *entry;
      if (interface.routers().empty()) continue;
      last_interface_ = name;
      const Port* port = interface.port();
      if (const auto warning = port ? port->hooks().warning() : std::nullopt)
        sources_.warnings.push_back(name + ": " + *warning);
      return item(describe(interface));
    }
    Json kernel;
    for (const auto& [name, count] : sources_.services.object.counters()) kernel[name] = count;
    return begin(Part::end, fmt::format(R"(],"warnings":{},"kernel":{}}})", dump(sources_.warnings),
                                        dump(kernel)));
  }

  StatusSources sources_;
  BfdFacts facts_;
  std::vector<RouterId> routers_;
  Part part_ = Part::head;
  const char* separator_ = "";
  size_t routers_done_ = 0;
  std::string last_interface_;
};

}  // namespace

ControlServer::Producer stream_status(StatusSources sources) { return Stream(std::move(sources)); }

}  // namespace vx::daemon

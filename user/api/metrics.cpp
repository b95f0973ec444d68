#include "api/metrics.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>
#include <set>
#include <string_view>

#include "api/keepalived_files.h"
#include "proto/vrrp/transition.h"
#include "sys/wall_time.h"

namespace vx {
namespace {

using Json = nlohmann::ordered_json;

std::string label(std::string_view name, const Json& value) {
  std::string text = fmt::format("{}=\"", name);
  for (const char character : value.is_string() ? value.get<std::string>() : value.dump()) {
    if (character == '\\' || character == '"' || character == '\n') text += '\\';
    text += character == '\n' ? 'n' : character;
  }
  return text + '"';
}

/// The format requires all samples of a metric to be adjacent, so they are gathered before the page
/// is written.
class Page {
 public:
  /// A metric whose name ends in _total is a counter. A null value is left out.
  void add(const std::string& name, std::string_view help, const std::string& labels,
           const Json& value) {
    add_unprefixed("vrrp_xdp_" + name, help, labels, value);
  }

  void add_unprefixed(const std::string& name, std::string_view help, const std::string& labels,
                      const Json& value) {
    if (value.is_null()) return;
    const Json number = value.is_boolean() ? Json(value.get<bool>() ? 1 : 0) : value;
    piece_of(name, help, name.ends_with("_total") ? "counter" : "gauge") +=
        fmt::format("{}{} {}\n", name, labels.empty() ? "" : '{' + labels + '}', number.dump());
  }

  /// `gaps` is a session's histogram, as in the status.
  void add_gaps(const std::string& labels, const Json& gaps) {
    const std::string name = "vrrp_xdp_bfd_gap_intervals";
    std::string& text = piece_of(name, "Gaps between BFD packets, in intervals.", "histogram");
    const auto add_line = [&](std::string_view part, const std::string& more, const Json& value) {
      text += fmt::format("{}_{}{{{}{}}} {}\n", name, part, labels, more, value.dump());
    };
    for (const Json& bucket : gaps.at("up_to"))
      add_line("bucket", ',' + label("le", bucket.at("intervals")), bucket.at("count"));
    add_line("bucket", R"(,le="+Inf")", gaps.at("count"));
    add_line("sum", "", gaps.at("sum_intervals"));
    add_line("count", "", gaps.at("count"));
  }

  /// Leaves out the reasons that have not occurred.
  void add_drops(const std::string& name, const std::string& labels, const Json& drops) {
    for (const auto& drop : drops.items()) {
      if (drop.value() != 0)
        add(name, "Adverts discarded.", labels + ',' + label("reason", drop.key()), drop.value());
    }
  }

  std::vector<std::string> take_pieces() {
    std::vector<std::string> all;
    for (auto& [name, pieces] : metrics_) std::ranges::move(pieces, std::back_inserter(all));
    return all;
  }

 private:
  static constexpr size_t kPiece = 32768;

  /// The text to which the metric's next sample is added.
  std::string& piece_of(const std::string& name, std::string_view help, std::string_view type) {
    std::vector<std::string>& pieces = metrics_[name];
    if (pieces.empty())
      pieces.push_back(fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name, help, type));
    if (pieces.back().size() > kPiece) {
      pieces.back().shrink_to_fit();
      pieces.emplace_back();
    }
    return pieces.back();
  }

  std::map<std::string, std::vector<std::string>> metrics_;
};

Json in_seconds(const Json& microseconds) {
  return microseconds.is_null() ? Json() : Json(microseconds.get<double>() / 1e6);
}

void add_transition(Page& page, const std::string& labels, const Json& last) {
  if (last.is_null()) return;
  const WallTime time = parse_wall_time(last.at("time").get<std::string>());
  page.add("router_last_transition_timestamp_seconds", "When the state last changed.", labels,
           in_seconds(to_microseconds(time.time_since_epoch())));
  page.add("router_last_transition_info", "Why the state last changed.",
           labels + ',' + label("reason", last.at("reason")), 1);
  if (last.contains("detection_us")) {
    page.add("router_last_detection_seconds", "How long the Active was silent before the verdict.",
             labels, in_seconds(last.at("detection_us")));
  }
  if (last.contains("takeover_us")) {
    page.add("router_last_takeover_seconds", "From the verdict until the addresses were announced.",
             labels, in_seconds(last.at("takeover_us")));
  }
}

void add_cloud(Page& page, const std::string& labels, const Json& cloud) {
  if (cloud.is_null()) return;
  page.add("router_cloud_attached", "Whether the provider names this host for every address.",
           labels, cloud.at("attached"));
  page.add("router_cloud_attach_seconds", "From the election, or a loss, until it did.", labels,
           in_seconds(cloud.at("attach_us")));
  if (const Json& health = cloud.at("health"); !health.is_null())
    page.add("router_cloud_health_up", "Whether the health port answers.", labels,
             health.at("listening"));
  for (const Json& address : cloud.at("addresses")) {
    const std::string its = labels + ',' + label("address", address.at("address"));
    page.add("cloud_losses_total", "Times that an attached address failed to verify.", its,
             address.at("losses"));
    for (const auto& call : address.at("calls").items()) {
      const std::string calls = its + ',' + label("call", call.key());
      page.add("cloud_calls_total", "Calls of the provider.", calls, call.value().at("runs"));
      page.add("cloud_call_failures_total", "Those that did not say yes.", calls,
               call.value().at("failures"));
      page.add("cloud_last_call_seconds", "How long the last one took.", calls,
               in_seconds(call.value().at("last_us")));
    }
  }
}

void add_arbiter(Page& page, const std::string& labels, const Json& arbiter) {
  if (arbiter.is_null()) return;
  page.add("router_has_lease", "Whether it holds the arbiter's lease.", labels,
           arbiter.at("has_lease"));
  page.add("router_lease_enforced", "0 while it serves without needing a lease.", labels,
           arbiter.at("enforced"));
  page.add("router_epoch", "The epoch of its latest time as the owner.", labels,
           arbiter.at("epoch"));
  for (const Json& voter : arbiter.at("voters")) {
    page.add("voter_up", "Whether the arbiter or the peer answers renewals.",
             fmt::format("{},{},{}", labels, label("address", voter.at("address")),
                         label("role", voter.at("role"))),
             voter.at("answers"));
  }
}

void add_session(Page& page, const std::string& router, const Json& session) {
  const std::string labels = fmt::format("{},{},{}", router, label("peer", session.at("peer")),
                                         label("role", session.at("role")));
  page.add("bfd_session_up", "Whether the BFD session is Up.", labels, session.at("state") == "up");
  if (session.at("gaps").is_null()) return;
  page.add("bfd_rtt_seconds", "The session's smoothed round-trip time.", labels,
           in_seconds(session.at("rtt_us")));
  page.add("bfd_detection_seconds", "The silence after which the session times out.", labels,
           in_seconds(session.at("interval_us").get<int64_t>() *
                      session.at("multiplier").get<int64_t>()));
  page.add("bfd_longest_silence_seconds", "The longest silence that the session has had.", labels,
           in_seconds(session.at("longest_silence_us")));
  page.add("bfd_near_misses_total",
           "Silences of an interval and a half or more that ended in time.", labels,
           session.at("near_misses"));
  page.add_gaps(labels, session.at("gaps"));
}

void add_router(Page& page, const Json& router) {
  const auto from = [&](const char* key) { return label(key, router.at(key)); };
  const std::string labels =
      fmt::format("{},{},{},{}", from("name"), from("interface"), from("vrid"), from("family"));
  const Json& group = router.at("group");
  page.add("router_info", "How the router is configured.",
           fmt::format("{},{},{}", labels, from("detect"),
                       label("group", group.is_null() ? Json("") : group)),
           1);
  for (size_t i = 0; i < vrrp::kStates; i++) {
    const Json state = to_string(static_cast<vrrp::State>(i));
    page.add("router_state", "1 for the state that the router is in.",
             labels + ',' + label("state", state), router.at("state") == state);
  }
  page.add("router_priority", "The priority, with the weights of its checks.", labels,
           router.at("priority"));
  page.add("router_configured_priority", "The priority without them.", labels,
           router.at("configured_priority"));
  page.add("router_protected", "Whether BFD is watching the Active.", labels,
           router.at("protected"));
  page.add("router_quiet", "Whether it has stepped aside because it hears nobody.", labels,
           router.at("quiet"));
  page.add("router_damping_factor",
           "What its detection time is multiplied by, after false takeovers.", labels,
           router.at("damping"));
  for (const Json& host : router.at("reference_hosts")) {
    page.add("reference_host_up", "Whether the reference host answers.",
             labels + ',' + label("address", host.at("address")), host.at("answers"));
  }
  page.add("router_drained", "Whether it is drained.", labels, router.at("drained"));
  page.add("router_warnings", "How many warnings its status shows.", labels,
           router.at("warnings").size());
  page.add("router_transitions_total", "Changes of state.", labels, router.at("transitions"));
  add_transition(page, labels, router.at("last_transition"));
  add_cloud(page, labels, router.at("cloud"));
  add_arbiter(page, labels, router.at("arbiter"));
  for (const auto& counter : router.at("counters").items()) {
    page.add(fmt::format("router_{}_total", counter.key()), "As in the router's status.", labels,
             counter.value());
  }
  page.add_drops("router_dropped_total", labels, router.at("dropped"));
  for (const Json& session : router.at("bfd")) add_session(page, labels, session);
}

// The names, labels and values are those of keepalived-exporter, so that its dashboards keep
// working.
void add_keepalived_state(Page& page, const Json& router) {
  size_t number = 0;
  while (router.at("state") != to_string(static_cast<vrrp::State>(number))) number++;
  Json addresses = router.at("addresses");
  if (addresses.empty()) addresses.push_back("");
  std::set<std::string> shown;
  for (const Json& address : addresses) {
    if (!shown.insert(address.get<std::string>()).second) continue;
    Json interface = router.at("interface");
    for (const Json& extra : router.at("extra_addresses")) {
      if (extra.at("address") == address) interface = extra.at("interface");
    }
    page.add_unprefixed("keepalived_vrrp_state", "0 INIT, 1 BACKUP, 2 MASTER, 3 FAULT.",
                        fmt::format("{},{},{},{}", label("iname", router.at("name")),
                                    label("intf", interface), label("vrid", router.at("vrid")),
                                    label("ip_address", as_keepalived_writes(address))),
                        number);
  }
}

void add_check(Page& page, const Json& check) {
  const std::string labels =
      label("name", check.at("name")) + ',' + label("kind", check.at("kind"));
  if (check.at("state") != "pending")
    page.add("check_passing", "Whether the check passes.", labels, check.at("state") == "passing");
  page.add("check_runs_total", "Results of the check.", labels, check.at("runs"));
  page.add("check_failures_total", "Those that were failures.", labels, check.at("failures"));
}

}  // namespace

std::vector<std::string> render_metrics(const std::string& status, bool with_keepalived) {
  Page page;
  // Parse and discard one router at a time, because thousands of routers as JSON values would take
  // a lot of memory.
  const auto sift = [&](int depth, Json::parse_event_t event, const Json& value) {
    if (depth != 2 || event != Json::parse_event_t::object_end || !value.contains("vrid"))
      return true;
    add_router(page, value);
    if (with_keepalived) add_keepalived_state(page, value);
    return false;
  };
  const Json rest = Json::parse(status, sift);
  if (with_keepalived) page.add_unprefixed("keepalived_up", "The daemon answers.", "", 1);
  page.add("build_info", "The daemon's version.", label("version", rest.at("version")), 1);
  page.add("warnings", "How many warnings concern no single router.", "",
           rest.at("warnings").size());
  for (const Json& check : rest.at("checks")) add_check(page, check);
  for (const Json& interface : rest.at("interfaces")) {
    const std::string labels = label("interface", interface.at("name"));
    page.add("interface_info", "Where BFD is received.",
             labels + ',' + label("attach", interface.at("attach")), 1);
    page.add_drops("interface_dropped_total", labels, interface.at("dropped"));
  }
  for (const auto& counter : rest.at("kernel").items()) {
    page.add("kernel_events_total", "What the BPF programs have counted.",
             label("event", counter.key()), counter.value());
  }
  return page.take_pieces();
}

}  // namespace vx

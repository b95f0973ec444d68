#include "arbiter/report.h"

#include <nlohmann/json.hpp>

#include "proto/base/text.h"
#include "version.h"

namespace vx::arbiter {
namespace {

using Json = nlohmann::ordered_json;

bool holds_vote(const Server& server, const Member& member) {
  return server.voter().holder_of(member.names, server.uptime()) == member.router;
}

Json counters_of(const Server& server) {
  const Server::Counters& counted = server.counters();
  return {{"renewals", counted.renewals},           {"requests", counted.requests},
          {"owner_changes", counted.owner_changes}, {"malformed", counted.malformed},
          {"not_authentic", counted.not_authentic}, {"unknown", counted.unknown}};
}

Json describe_member(const Server& server, const Member& member) {
  const bool is_holder = holds_vote(server, member);
  Json peers = Json::array();
  for (const Address& known : member.knows) {
    if (known != member.router) peers.push_back(to_string(known));
  }
  return {{"name", one_line(member.label)},
          {"vrid", member.vrid},
          {"address", to_string(member.router)},
          {"peers", peers},
          {"answers", member.owner && !member.has_left && server.is_live(member.owner->session)},
          {"admitted", member.is_admitted},
          {"has_vote", is_holder},
          {"epoch", is_holder ? Json(server.voter().votes().epoch_of(member.names)) : Json()}};
}

std::string status_head(const Server& server) {
  Json listen = Json::array();
  for (const Socket& socket : server.options().listen) listen.push_back(to_string(socket));
  const auto& keys = server.options().keys;
  const Json head{{"version", kVersion},
                  {"arbiter",
                   {{"listen", listen},
                    {"voting", server.is_voting()},
                    {"auth", keys ? Json(to_string(keys->mode)) : Json()},
                    {"sessions", server.voter().clients().size()},
                    {"counters", counters_of(server)}}},
                  {"warnings", server.warnings()}};
  std::string text = head.dump(-1, ' ', false, Json::error_handler_t::replace);
  text.pop_back();
  return text + R"(,"routers":[)";
}

}  // namespace

StreamServer::Producer stream_arbiter_status(const Server& server) {
  return [&server, head = status_head(server), last = Registry::Id{0}, is_done = false]() mutable {
    if (!head.empty() || is_done) return std::exchange(head, {});
    const auto& members = server.registry().members();
    const auto next = members.upper_bound(last);
    is_done = next == members.end();
    if (is_done) return std::string("]}");
    return (std::exchange(last, next->first) == 0 ? "" : ",") +
           describe_member(server, next->second).dump();
  };
}

std::string render_arbiter_metrics(const Server& server) {
  std::string page;
  const auto add = [&](const std::string& name, std::string_view help, uint64_t value) {
    page += fmt::format(
        "# HELP vrrp_xdp_arbiter_{0} {1}\n# TYPE vrrp_xdp_arbiter_{0} {2}\nvrrp_xdp_arbiter_{0} "
        "{3}\n",
        name, help, name.ends_with("_total") ? "counter" : "gauge", value);
  };
  const auto& members = server.registry().members();
  const auto is_holder = [&](const auto& entry) { return holds_vote(server, entry.second); };
  add("voting", "0 during the wait after a start.", server.is_voting() ? 1 : 0);
  add("sessions", "Hosts that have a session.", server.voter().clients().size());
  add("routers", "Routers that it knows, on all hosts.", members.size());
  add("votes", "Those that have its vote.",
      static_cast<uint64_t>(std::ranges::count_if(members, is_holder)));
  add("warnings", "How many warnings its status shows.", server.warnings().size());
  const Json counters = counters_of(server);
  for (const auto& counter : counters.items())
    add(counter.key() + "_total", "As in the arbiter's status.", counter.value());
  return page;
}

}  // namespace vx::arbiter

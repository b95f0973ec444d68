#include "sim/cluster/settled.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <vector>

namespace vx::sim {
namespace {

using Problem = std::optional<std::string>;

Problem check_owner(Cluster& cluster, size_t index, const std::set<size_t>& eligible) {
  const PlannedRouter& router = cluster.plan.routers[index];
  const std::vector<size_t>& owners = cluster.owners(index);
  if (owners.size() != 1) return fmt::format("{} has {} owners", router.name, owners.size());
  const size_t best = std::ranges::max(
      eligible, {}, [&](size_t host) { return cluster.hosts[host].settings.priority_of(router); });
  if (!eligible.contains(owners[0]) || (router.preempts && owners[0] != best))
    return fmt::format("{} is on host {}", router.name, owners[0]);
  if (router.is_grouped && owners != cluster.owners(0)) return "the group is split";
  if (cluster.server(index) != owners[0]) return "the client is not served by " + router.name;
  return std::nullopt;
}

Problem check_kernel(const ClusterHost& host, const PlannedRouter& router, bool is_owner,
                     bool is_eligible) {
  HostKernel& kernel = host.kernel();
  const bool keeps = router.global_ipv6 && is_eligible && host.settings.keeps_ipv6();
  for (const PlannedVip& vip : router.vips) {
    const bool is_wanted = is_owner || (keeps && vip.address == router.global_ipv6->address);
    if ((kernel.find(lan_interface(vip.lan))->link.find(vip.address) != nullptr) != is_wanted)
      return fmt::format("{} is {} host {}", to_string(vip.address),
                         is_wanted ? "not on" : "left on", host.number);
  }
  const bool has_route = std::ranges::any_of(kernel.routing, [&](const Routing& entry) {
    return to_string(std::get<Route>(entry).to) == router.route();
  });
  if (has_route != (is_owner && router.has_route))
    return fmt::format("the route of {} is {} host {}", router.name,
                       has_route ? "left on" : "not on", host.number);
  return std::nullopt;
}

// Hooks that never heard of a router have nothing to correct, unless it is Active.
Problem check_hook(const ClusterHost& host, const std::string& name, bool is_owner) {
  const auto told = host.told.find(name);
  const bool believes_active = told != host.told.end() && told->second == "active";
  if (believes_active == is_owner || host.kernel().has_refused_a_file) return std::nullopt;
  return fmt::format("the hook of {} on host {} was not told that it is {}", name, host.number,
                     is_owner ? "Active" : "no longer Active");
}

bool has_static_address(const Link& link) {
  return link.find(Address::parse(Plan::kStaticAddress).value_or(Address{})) != nullptr;
}

Problem check_statics(const ClusterHost& host) {
  HostKernel& kernel = host.kernel();
  const bool has_route = std::ranges::any_of(kernel.routing, [](const Routing& entry) {
    return to_string(std::get<Route>(entry).to) == Plan::kStaticRoute;
  });
  if (has_route && has_static_address(kernel.find(lan_interface(1))->link)) return std::nullopt;
  return fmt::format("host {} lacks its static address or route", host.number);
}

Problem check_host(const Cluster& cluster, const ClusterHost& host, bool is_eligible) {
  const bool has_keepalived_keys = cluster.plan.has_keepalived_keys();
  if (auto problem = has_keepalived_keys ? check_statics(host) : std::nullopt) return problem;
  for (size_t index = 0; index < cluster.plan.routers.size(); index++) {
    const PlannedRouter& router = cluster.plan.routers[index];
    const bool is_owner = cluster.answers(host.number, index);
    Problem problem = check_kernel(host, router, is_owner, is_eligible);
    if (!problem && router.has_hook) problem = check_hook(host, router.name, is_owner);
    if (!problem && has_keepalived_keys)
      problem = check_hook(host, "FIFO " + router.name, is_owner);
    if (!problem && router.is_grouped && cluster.plan.group_has_hook)
      problem = check_hook(host, "g", is_owner);
    if (problem) return problem;
  }
  return std::nullopt;
}

// With `p2p`, only the best Backup watches the Active.
bool must_be_protected(const Cluster& cluster, size_t index, size_t host,
                       const std::set<size_t>& eligible) {
  const PlannedRouter& router = cluster.plan.routers[index];
  if (router.detect == vrrp::Detect::none || !eligible.contains(host) ||
      cluster.answers(host, index))
    return false;
  const auto is_better_backup = [&](size_t other) {
    return !cluster.answers(other, index) && cluster.hosts[other].settings.priority_of(router) >
                                                 cluster.hosts[host].settings.priority_of(router);
  };
  return router.detect != vrrp::Detect::p2p || std::ranges::none_of(eligible, is_better_backup);
}

// So that the loss of any one voter would move nothing.
bool has_every_vote(const nlohmann::json& arbiter, size_t hosts, bool is_owner) {
  const auto is_sound = [&](const nlohmann::json& voter) {
    return voter.at("answers") == true && voter.at("has_voted") == is_owner;
  };
  const auto voters = arbiter.at("voters").get<std::vector<nlohmann::json>>();
  return arbiter.at("enforced") == true && voters.size() == hosts &&
         std::ranges::all_of(voters, is_sound);
}

Problem check_status(Cluster& cluster, const ClusterHost& host, const std::set<size_t>& eligible) {
  const auto exchange = host.request(R"({"command":"status","brief":true})");
  for (int waits = 0; waits < 20 && !exchange->is_closed; waits++) cluster.world.pass(1ms);
  if (!exchange->is_closed) return fmt::format("host {} gives no status", host.number);
  const auto routers = nlohmann::json::parse(exchange->response).at("routers");
  for (size_t index = 0; index < cluster.plan.routers.size(); index++) {
    const auto& router = routers.at(index);
    const std::string state = cluster.answers(host.number, index) ? "active" : "backup";
    if (router.at("state") != state)
      return fmt::format("host {} does not say that r{} is {}", host.number, index, state);
    if (const auto& arbiter = router.at("arbiter");
        !arbiter.is_null() && !has_every_vote(arbiter, cluster.plan.hosts, state == "active"))
      return fmt::format("r{} on host {} has the wrong votes: {}", index, host.number,
                         arbiter.dump());
    if (must_be_protected(cluster, index, host.number, eligible) && router.at("protected") != true)
      return fmt::format("r{} is not protected on host {}: {}", index, host.number,
                         router.at("bfd").dump());
  }
  return std::nullopt;
}

}  // namespace

Problem find_unsettled(Cluster& cluster, const std::set<size_t>& eligible) {
  for (size_t index = 0; index < cluster.plan.routers.size(); index++) {
    if (auto problem = check_owner(cluster, index, eligible)) return problem;
  }
  for (const ClusterHost& host : cluster.hosts) {
    if (auto problem = check_host(cluster, host, eligible.contains(host.number))) return problem;
  }
  for (const ClusterHost& host : cluster.hosts) {
    if (auto problem = host.daemon() ? check_status(cluster, host, eligible) : std::nullopt)
      return problem;
  }
  return std::nullopt;
}

Problem find_leftover(const HostKernel& kernel) {
  if (!kernel.routing.empty()) return to_string(*kernel.routing.begin());
  // A directory stays if a drain was once kept in it, or if a daemon died as it made it.
  for (const auto& [path, file] : kernel.files) {
    if (!file->is_directory) return "the file " + path;
  }
  for (const auto& [index, entry] : kernel.links) {
    const Link& link = entry.link;
    const auto is_empty = [](const auto& chain) { return chain.empty(); };
    if (!entry.lan) return "the link " + link.name;
    if (std::ranges::any_of(link.addresses, &LinkAddress::ours) || has_static_address(link))
      return "an address on " + link.name;
    if (!std::ranges::all_of(entry.tcx, is_empty) ||
        !std::ranges::all_of(entry.filters, is_empty) || entry.xdp.id != 0)
      return "a program on " + link.name;
    if (!link.qdiscs.ingress.empty()) return "a qdisc on " + link.name;
    if (!entry.mac_filter.empty()) return "a MAC filter entry on " + link.name;
  }
  return std::nullopt;
}

}  // namespace vx::sim

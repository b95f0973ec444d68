#include "config/toml/groups.h"

#include <set>

#include "config/toml/hook_keys.h"
#include "proto/health/verdict.h"

namespace vx::config {
namespace {

using health::Tracked;

struct Group {
  std::vector<size_t> members;
  std::vector<Tracked> checks;
};

void pool(std::vector<Tracked>& all, const std::vector<Tracked>& more, TableReader& table) {
  for (const Tracked& check : more) {
    const auto known = std::ranges::find(all, check.name, &Tracked::name);
    if (known == all.end() && all.size() == kMostChecksTracked) {
      table.error("checks",
                  fmt::format("takes its group past the limit of {}", kMostChecksTracked));
      return;
    }
    if (known == all.end()) {
      all.push_back(check);
    } else if (*known != check) {
      table.error(
          "checks",
          fmt::format("has {} with another weight or on_failure than elsewhere in its group; a "
                      "group's checks count for all its routers alike",
                      quote(check.name)));
    }
  }
}

void read_group(TableReader& table, CheckTables& checks, std::map<std::string, Group>& groups,
                Config& config) {
  const bool all_routers_read = table.errors() == 0;
  table.require("name", R"("edge")");
  const auto name = table.name("name");
  const std::vector<Tracked> tracked = checks.read_tracked(table);
  std::vector<vrrp::Hook> hooks = read_hooks(table);
  table.reject_unknown_keys({{{"routers", "members"}, "write group = NAME in each [[router]]"}});
  if (!name) return;
  if (!config.group_hooks.emplace(*name, std::move(hooks)).second) {
    table.error("name", fmt::format("{} is already used; choose another", quote(*name)));
  } else if (const auto found = groups.find(*name); found != groups.end()) {
    pool(found->second.checks, tracked, table);
  } else if (all_routers_read) {
    table.error("name", fmt::format("{0} is no router's group; add group = {0} to each [[router]] "
                                    "that belongs to it",
                                    quote(*name)));
  }
}

void warn_of_group_mismatches(const Group& group, std::vector<TableReader>& tables,
                              const Config& config) {
  const vrrp::Settings& first = config.routers.at(group.members.front());
  if (group.members.size() == 1 && tables.front().errors() == 0) {
    tables.at(group.members.front())
        .warning("group", fmt::format("{} has no other router", quote(first.group)));
  }
  for (const size_t member : group.members) {
    if (config.routers.at(member).preempts() == first.preempts()) continue;
    tables.at(member).warning("preempt",
                              fmt::format("differs from that of {}, and a group preempts only if "
                                          "all its routers do",
                                          first.name));
  }
}

}  // namespace

void read_groups(TableReader& top, CheckTables& checks, std::vector<TableReader>& tables,
                 Config& config) {
  std::map<std::string, Group> groups;
  for (size_t i = 0; i < config.routers.size(); i++) {
    const vrrp::Settings& router = config.routers[i];
    if (router.group.empty()) continue;
    groups[router.group].members.push_back(i);
    pool(groups[router.group].checks, router.checks, tables.at(i));
  }
  for (TableReader& table : top.sections("group", kMostRouters))
    read_group(table, checks, groups, config);
  for (const auto& [name, group] : groups) {
    for (const size_t member : group.members) config.routers.at(member).checks = group.checks;
    warn_of_group_mismatches(group, tables, config);
    if (!config.fifos.empty()) add_fifo_hooks(config.fifos, false, config.group_hooks[name]);
  }
}

}  // namespace vx::config

// `status --check`: one line and an exit status, as monitoring plug-ins give them.

#include <fmt/ranges.h>

#include <map>

#include "app/cli/views.h"
#include "proto/base/text.h"

namespace vx::cli {
namespace {

struct Troubles {
  std::vector<std::string> critical;
  std::vector<std::string> warnings;
};

/// Why clients may not be served, or this host could not serve them.
std::optional<std::string> find_critical(const Json& router) {
  const Json& warnings = router.at("warnings");
  if (router.at("state") == "fault")
    return "in fault: " + (warnings.empty() ? "" : text(warnings.front()));
  if (router.at("state") == "backup" && router.at("active_address").is_null())
    return "no Active is heard";
  if (router.at("state") != "active") return std::nullopt;
  const Json arbiter = router.value("arbiter", Json());
  if (!arbiter.is_null() && arbiter.at("enforced") == true && arbiter.at("has_lease") == false)
    return "Active without its lease";
  const Json& cloud = router.at("cloud");
  if (!cloud.is_null() && cloud.at("attached") == false)
    return "Active, but the cloud does not name this host";
  return std::nullopt;
}

void examine_router(const Json& router, Troubles& troubles) {
  const auto named = [&](const std::string& what) { return text(router.at("name")) + ": " + what; };
  if (const auto what = find_critical(router)) {
    troubles.critical.push_back(named(*what));
    return;
  }
  if (router.at("drained") == true) troubles.warnings.push_back(named("drained"));
  for (const Json& warning : router.at("warnings"))
    troubles.warnings.push_back(named(text(warning)));
}

}  // namespace

std::pair<int, std::string> judge_health(const Json& status) {
  constexpr size_t kNamed = 3;
  Troubles troubles;
  std::map<std::string, size_t> counts{{"active", 0}, {"backup", 0}, {"fault", 0}};
  for (const Json& warning : status.value("warnings", Json::array()))
    troubles.warnings.push_back(text(warning));
  for (const Json& router : status.contains("arbiter") ? Json::array() : status.at("routers")) {
    counts[router.at("state")]++;
    examine_router(router, troubles);
  }
  const auto listed = [](const std::vector<std::string>& all) {
    std::string line = list_some(all, kNamed, [](const std::string& one) { return one; });
    std::ranges::replace(line, '|', '/');  // It would start the performance data.
    return line;
  };
  const std::string data = fmt::format(" | active={} backup={} fault={}", counts["active"],
                                       counts["backup"], counts["fault"]);
  if (!troubles.critical.empty()) return {2, "CRITICAL: " + listed(troubles.critical) + data};
  if (!troubles.warnings.empty()) return {1, "WARNING: " + listed(troubles.warnings) + data};
  if (status.contains("arbiter")) return {0, "OK: the arbiter answers"};
  return {0, fmt::format("OK: {} Active, {} Backup{}", counts["active"], counts["backup"], data)};
}

}  // namespace vx::cli

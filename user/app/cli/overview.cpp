#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "app/cli/views.h"
#include "proto/base/time.h"
#include "sys/wall_time.h"

namespace vx::cli {
namespace {

std::string protection(const Json& router) {
  if (router.at("detect") == "none" || router.value("drained", false)) return "off";
  if (router.value("bfd_observe", false)) return "observe";
  if (router.at("protected")) return "up";
  // With p2p only the Critical Backup has a session, so any other Backup is on standby rather than
  // down.
  const bool waits = router.at("state") == "backup" && !router.at("critical_backup").is_null() &&
                     !router.at("active_address").is_null() && router.at("bfd").empty();
  return waits ? "standby" : "down";
}

std::string role_of(const Json& router) {
  const bool is_drained = router.value("drained", false) && router.at("state") == "backup";
  if (is_drained) return "drained";
  const Json cloud = router.value("cloud", Json());
  const bool awaits_provider = !cloud.is_null() && cloud.at("attached") == false;
  return router.at("state") == "active" && awaits_provider ? "elected" : text(router.at("state"));
}

std::vector<std::string> row_of(const Json& router) {
  std::vector<std::string> row{text(router.at("name")),     text(router.at("interface")),
                               text(router.at("vrid")),     painted(role_of(router)),
                               text(router.at("priority")), text(router.at("active_address")),
                               painted(protection(router))};
  if (const Json& last = router.at("last_transition"); !last.is_null()) {
    row.push_back(age_of(last.at("time")));
    row.push_back(text(last.at("reason")));
  }
  return row;
}

std::string count_by_role(const Json& routers) {
  std::map<std::string, size_t> counts;
  for (const Json& router : routers) counts[role_of(router)]++;
  std::vector<std::string> parts;
  parts.reserve(counts.size());
  for (const auto& [role, count] : counts) parts.push_back(fmt::format("{} {}", count, role));
  return fmt::format("{} routers: {}; `status --all` lists them", routers.size(),
                     fmt::join(parts, ", "));
}

void shorten(std::vector<std::string>& lines, size_t most) {
  if (lines.size() <= most) return;
  const size_t rest = lines.size() - most + 1;
  lines.resize(most - 1);
  lines.push_back(fmt::format("and {} more", rest));
}

// Merges remarks with the same text into one line that lists their subjects.
std::vector<std::string> merged(const std::vector<std::pair<std::string, std::string>>& remarks) {
  constexpr size_t kNamed = 3;
  std::vector<std::string> order;
  std::map<std::string, std::vector<std::string>> subjects;
  for (const auto& [subject, remark] : remarks) {
    if (!subjects.contains(remark)) order.push_back(remark);
    subjects[remark].push_back(subject);
  }
  for (std::string& line : order) {
    std::vector<std::string>& names = subjects.at(line);
    shorten(names, kNamed + 1);
    line = fmt::format("{}: {}", fmt::join(names, ", "), line);
  }
  return order;
}

std::vector<std::string> warning_lines(const Json& status) {
  std::vector<std::pair<std::string, std::string>> remarks;
  for (const Json& router : status.at("routers")) {
    for (const Json& warning : router.at("warnings"))
      remarks.emplace_back(text(router.at("name")), text(warning));
  }
  auto lines = status.at("warnings").get<std::vector<std::string>>();
  std::ranges::move(merged(remarks), std::back_inserter(lines));
  for (std::string& line : lines) line.insert(0, paint("warning:", Tone::doubtful) + ' ');
  return lines;
}

std::vector<std::string> attach_lines(const Json& status) {
  std::vector<std::pair<std::string, std::string>> remarks;
  for (const Json& interface : status.at("interfaces")) {
    remarks.emplace_back(text(interface.at("name")),
                         fmt::format("attach {} ({})", text(interface.at("attach")),
                                     text(interface.at("attach_reason"))));
  }
  return merged(remarks);
}

}  // namespace

std::string age_of(const Json& time) {
  const auto age =
      std::max<Duration>(std::chrono::system_clock::now() - parse_wall_time(text(time)), 0s);
  if (age < 2min) return fmt::format("{}s ago", age / 1s);
  if (age < 2h) return fmt::format("{}m ago", age / 1min);
  return age < 48h ? fmt::format("{}h ago", age / 1h) : fmt::format("{}d ago", age / 24h);
}

std::vector<std::string> note_lines(const Json& status) {
  std::vector<std::string> notes = warning_lines(status);
  std::ranges::move(attach_lines(status), std::back_inserter(notes));
  return notes;
}

std::string render_overview(const Json& status, std::optional<size_t> height) {
  constexpr size_t kLowest = 12;
  constexpr size_t kFrame = 4;  // Lines for the heading, a gap, the totals and the next prompt.
  std::vector<const Json*> routers;
  for (const Json& router : status.at("routers")) routers.push_back(&router);
  std::vector<std::string> notes = note_lines(status);

  const size_t room = std::max(height.value_or(SIZE_MAX), kLowest) - kFrame;
  if (routers.size() + notes.size() > room) {
    shorten(notes, std::max(room / 3, room - std::min(room, routers.size())));
    std::ranges::stable_partition(routers, [](const Json* router) {
      return !router->at("warnings").empty() || role_of(*router) == "drained";
    });
    routers.resize(std::min(routers.size(), room - notes.size()));
    notes.push_back(count_by_role(status.at("routers")));
  }
  Table table{
      {"NAME", "INTERFACE", "VRID", "STATE", "PRIORITY", "ACTIVE", "BFD", "SINCE", "REASON"}};
  for (const Json* router : routers) table.push_back(row_of(*router));
  return fmt::format("{}\n{}\n", render(table), fmt::join(notes, "\n"));
}

}  // namespace vx::cli

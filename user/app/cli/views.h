// Renders the status snapshot for people to read.
#pragma once

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "app/cli/terminal.h"

namespace vx::cli {

using Json = nlohmann::ordered_json;

/// With a `height`, rows that do not fit are left out. Routers that have warnings or are drained
/// are the last to be left out.
std::string render_overview(const Json& status, std::optional<size_t> height);
/// Describes the snapshot's first router.
std::string render_detail(const Json& status);
std::string render_arbiter(const Json& status);
/// A monitoring plug-in's exit status and line.
std::pair<int, std::string> judge_health(const Json& status);

/// Asks the daemon. A `brief` snapshot lacks the recent transitions.
Json fetch_status(const std::filesystem::path& run_dir, bool brief);

// Helpers for the views.

inline std::string text(const Json& value) {
  if (value.is_null()) return "-";
  return value.is_string() ? value.get<std::string>() : value.dump();
}

inline std::string painted(std::string_view state) { return paint(state, tone_of_state(state)); }
/// Such as "3m ago".
std::string age_of(const Json& time);
/// The daemon's warnings, every router's, and where BFD runs. Those that are alike share a line.
std::vector<std::string> note_lines(const Json& status);

}  // namespace vx::cli

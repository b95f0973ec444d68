// A configuration file as text, before any parser sees it.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "config/diagnostics.h"

namespace vx::config {

struct File {
  std::filesystem::path path;
  std::optional<std::string> text;
  std::string problem;  // If there is no text.
};

File read_file(const std::filesystem::path& path);
/// The regular files that a glob matches, in order.
std::vector<File> read_matching_files(const std::string& pattern);
std::string escaped_for_glob(const std::string& path);

/// With no byte-order mark and with Unix line ends, and in UTF-8 if it was in UTF-16 or UTF-32.
/// Nothing if it is not text.
std::optional<std::string> decode_text(std::string bytes, Diagnostics& diagnostics);

/// Decoded. Nothing if the file is unreadable, too large, or not text.
std::optional<std::string> read_text_file(const std::filesystem::path& path,
                                          Diagnostics& diagnostics);

/// toml++ recurses once for each part of a dotted key, without limit. False for a text that has a
/// key long enough to exhaust the stack.
bool is_safe_to_parse(std::string_view text, Diagnostics& diagnostics);

}  // namespace vx::config

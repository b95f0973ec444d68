// Converts a keepalived.conf to our configuration. No script that the file names is run.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace vx::keepalived {

struct File {
  std::filesystem::path path;
  std::optional<std::string> text;
  std::string problem;  // If there is no text.
};

struct Options {
  std::string id;           // What @ lines are compared with.
  std::string script_user;  // Unless the file names one.
  std::function<std::vector<File>(const std::string& pattern)> read_files;
};

struct Conversion {
  std::string toml;  // Empty if there is no router.
  std::vector<std::string> remarks;
  bool has_keys = false;
  bool is_whole = false;  // There was no error, so the result can replace keepalived.
};

/// The regular files that a glob matches, in order.
std::vector<File> read_matching_files(const std::string& pattern);

Conversion convert(const File& file, const Options& options);
Conversion convert_file(const std::filesystem::path& path, const Options& options);

}  // namespace vx::keepalived

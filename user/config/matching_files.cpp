#include <glob.h>

#include <cerrno>
#include <memory>
#include <span>

#include "config/text_file.h"

namespace vx::config {

File read_file(const std::filesystem::path& path) {
  Diagnostics diagnostics({});
  File file{path, read_text_file(path, diagnostics)};
  if (!file.text) file.problem = diagnostics.shown().front().text;
  return file;
}

std::vector<File> read_matching_files(const std::string& pattern) {
  constexpr size_t kMostBytes = 64 << 20;
  glob_t matches{};
  const std::unique_ptr<glob_t, void (*)(glob_t*)> owner(&matches, globfree);
  // A directory that cannot be read must not pass for an empty one, or a reload would remove the
  // routers that it holds.
  const auto stops = [](const char*, int code) {
    return code == ENOENT || code == ENOTDIR ? 0 : 1;
  };
  // NOLINTNEXTLINE(concurrency-mt-unsafe): only GLOB_TILDE makes it unsafe
  if (glob(pattern.c_str(), GLOB_BRACE, stops, &matches) == GLOB_ABORTED)
    return {{.path = pattern, .problem = "cannot list a directory; check its owner and its mode"}};
  std::vector<File> files;
  size_t bytes = 0;
  for (const char* path : std::span(matches.gl_pathv, matches.gl_pathc)) {
    std::error_code unknown;
    if (std::filesystem::is_directory(path, unknown)) continue;
    if (!std::filesystem::is_regular_file(path, unknown)) {
      files.push_back({.path = path, .problem = "it is not a regular file"});
    } else if (bytes > kMostBytes) {
      files.push_back({.path = path, .problem = "the files before it pass the limit of 64 MiB"});
    } else {
      bytes += files.emplace_back(read_file(path)).text.value_or("").size();
    }
  }
  return files;
}

std::string escaped_for_glob(const std::string& path) {
  std::string escaped;
  for (const char character : path) {
    if (std::string_view("*?[]{}\\").find(character) != std::string_view::npos) escaped += '\\';
    escaped += character;
  }
  return escaped;
}

}  // namespace vx::config

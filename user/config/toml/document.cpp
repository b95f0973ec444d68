#include "config/toml/document.h"

#include <algorithm>
#include <set>

#include "config/toml/auth_table.h"
#include "config/toml/syntax_error.h"
#include "config/toml/table_reader.h"

namespace vx::config {
namespace {

constexpr size_t kMostPatterns = 256;
constexpr size_t kMostIncludedFiles = 16384;

uint32_t lines_in(std::string_view text) {
  return static_cast<uint32_t>(std::ranges::count(text, '\n')) + 1;
}

// Lists of tables are joined, and so are the keys of [defaults]. Anything else may be set only
// once, because a file that silently overrode another would be hard to find.
// NOLINTNEXTLINE(misc-no-recursion): only into [defaults]
void merge(toml::table& whole, toml::table& part, bool is_top, Diagnostics& diagnostics) {
  for (auto&& [key, value] : part) {
    toml::node* present = whole.get(key);
    const uint32_t line = line_at(key.source(), diagnostics);
    if (is_top && key == "include") {
      diagnostics.error(line, "include may stand only in the main file");
    } else if (!present) {
      whole.insert(key, std::move(value));
    } else if (is_top && present->is_array_of_tables() && value.is_array_of_tables()) {
      for (toml::node& item : *value.as_array()) present->as_array()->push_back(std::move(item));
    } else if (is_top && key == "defaults" && present->is_table() && value.is_table()) {
      merge(*present->as_table(), *value.as_table(), false, diagnostics);
    } else {
      diagnostics.error(line,
                        fmt::format("{} is already set at {}; remove one", quote(key.str()),
                                    diagnostics.mention(line_at(present->source(), diagnostics))));
    }
  }
}

std::vector<File> find_included_files(TableReader& top, const HostProbe& host) {
  std::vector<File> files;
  std::set<std::filesystem::path> seen;
  for (const Entry& pattern :
       top.entries("include", kMostPatterns, R"(files in quotes, such as ["conf.d/*.toml"])")) {
    std::vector<File> found = host.read_files ? host.read_files(pattern.text) : std::vector<File>{};
    if (found.empty() && pattern.text.find_first_of("*?[{") == std::string::npos)
      top.error("include", fmt::format("has {}, which is not a file here", quote(pattern.text)));
    for (File& file : found) {
      if (seen.insert(file.path.lexically_normal()).second) files.push_back(std::move(file));
    }
    if (files.size() <= kMostIncludedFiles) continue;
    top.error("include",
              fmt::format("matches more than the limit of {} files", kMostIncludedFiles));
    return {};
  }
  return files;
}

}  // namespace

std::optional<toml::table> parse_document(std::string_view text, Diagnostics& diagnostics,
                                          const std::string& path) {
  Diagnostics own({});
  try {
    if (is_safe_to_parse(text, own)) return toml::parse(text, std::string_view(path));
  } catch (const toml::parse_error& error) {
    own.error(error.source().begin.line, explain(error, text));
  }
  const Diagnostic& error = own.shown().front();
  diagnostics.error(diagnostics.offset_of(path) + error.line, error.text);
  return std::nullopt;
}

bool merge_included_files(toml::table& document, std::string_view text, const HostProbe& host,
                          Diagnostics& diagnostics) {
  TableReader top(document, {diagnostics, host});
  const std::vector<File> files = find_included_files(top, host);
  const uint32_t line = top.line("include");
  document.erase("include");
  uint32_t offset = lines_in(text);
  for (const auto& [path, content, problem] : files) {
    if (!content) {
      diagnostics.error(line, fmt::format("{}: {}", path.string(), problem));
      continue;
    }
    diagnostics.add_file(path, std::exchange(offset, offset + lines_in(*content)));
    auto part = parse_document(*content, diagnostics, path);
    if (!part) continue;
    if (const auto why =
            host.why_exposed && without_secrets(*part) ? host.why_exposed(path) : std::nullopt)
      diagnostics.error(line, fmt::format("{} holds a key, and {}", path.string(), *why));
    merge(document, *part, true, diagnostics);
  }
  return diagnostics.errors() == 0;
}

}  // namespace vx::config

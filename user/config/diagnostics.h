// Collects the errors and warnings about a configuration, each with its line.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace vx::config {

struct Diagnostic {
  bool is_error = false;
  uint32_t line = 0;  // 0 if it has none.
  std::string text;

  bool operator==(const Diagnostic&) const = default;
};

class Diagnostics {
 public:
  /// `source` is the file's name.
  explicit Diagnostics(std::string source) : source_(std::move(source)) {}

  void error(uint32_t line, std::string text) {
    errors_++;
    add({true, line, std::move(text)});
  }
  void warning(uint32_t line, std::string text) { add({false, line, std::move(text)}); }

  /// The lines of an included file are numbered on from `offset`, which must grow with each file.
  void add_file(const std::string& path, uint32_t offset) {
    offsets_[path] = offset;
    files_[offset] = path;
  }
  uint32_t offset_of(const std::string& path) const {
    return offsets_.contains(path) ? offsets_.at(path) : 0;
  }
  bool is_included(uint32_t line) const { return files_.lower_bound(line) != files_.begin(); }
  /// "FILE:LINE", or the main file's name for line 0.
  std::string locate(uint32_t line) const {
    if (!is_included(line)) return line == 0 ? source_ : fmt::format("{}:{}", source_, line);
    const auto& [offset, path] = *std::prev(files_.lower_bound(line));
    return fmt::format("{}:{}", path, line - offset);
  }
  /// For a message that points to another line.
  std::string mention(uint32_t line) const {
    return files_.empty() || source_.empty() ? fmt::format("line {}", line) : locate(line);
  }
  size_t errors() const { return errors_; }
  const std::vector<Diagnostic>& shown() const { return all_; }

  /// "FILE:LINE: error: TEXT", in the file's order.
  std::vector<std::string> lines() const {
    auto sorted = all_;
    std::ranges::stable_sort(sorted, {}, &Diagnostic::line);
    std::vector<std::string> lines;
    lines.reserve(sorted.size());
    for (const auto& [is_error, line, text] : sorted) {
      lines.push_back(
          fmt::format("{}: {}: {}", locate(line), is_error ? "error" : "warning", text));
    }
    if (unshown_ != 0) lines.push_back(fmt::format("{}: and {} more", source_, unshown_));
    return lines;
  }

 private:
  /// The limit applies to errors and to warnings separately.
  static constexpr size_t kMostShown = 100;

  // A key in [defaults] is read once for each router, and must be reported only once.
  void add(Diagnostic diagnostic) {
    if (std::ranges::count(all_, diagnostic) != 0) return;
    if (std::cmp_less(std::ranges::count(all_, diagnostic.is_error, &Diagnostic::is_error),
                      kMostShown)) {
      all_.push_back(std::move(diagnostic));
    } else {
      unshown_++;
    }
  }

  std::string source_;
  std::map<std::string, uint32_t> offsets_;
  std::map<uint32_t, std::string> files_;  // By offset.
  std::vector<Diagnostic> all_;
  size_t errors_ = 0;
  size_t unshown_ = 0;
};

}  // namespace vx::config

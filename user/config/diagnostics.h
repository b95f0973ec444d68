// Collects the errors and warnings about a configuration, each with its line.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <vector>

namespace vx::config {

struct Diagnostic {
  bool is_error = false;
  uint32_t line = 0;  // 0 if it has none.
  std::string text;
};

class Diagnostics {
 public:
  /// `source` is the file's name.
  explicit Diagnostics(std::string source) : source_(std::move(source)) {}

  void error(uint32_t line, std::string text) {
    errors_++;
    if (errors_ <= kMostShown) all_.push_back({true, line, std::move(text)});
  }
  void warning(uint32_t line, std::string text) {
    if (++warnings_ <= kMostShown) all_.push_back({false, line, std::move(text)});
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
      lines.push_back(fmt::format("{}{}: {}: {}", source_,
                                  line == 0 ? "" : fmt::format(":{}", line),
                                  is_error ? "error" : "warning", text));
    }
    if (const size_t rest = errors_ + warnings_ - all_.size(); rest != 0)
      lines.push_back(fmt::format("{}: and {} more", source_, rest));
    return lines;
  }

 private:
  /// The limit applies to errors and to warnings separately.
  static constexpr size_t kMostShown = 100;

  std::string source_;
  std::vector<Diagnostic> all_;
  size_t errors_ = 0;
  size_t warnings_ = 0;
};

}  // namespace vx::config

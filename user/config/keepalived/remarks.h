// Collects the importer's messages, each with its file and line.
#pragma once

#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <vector>

namespace vx::keepalived {

struct Origin {
  std::shared_ptr<const std::string> file;
  uint32_t line = 0;  // 0 for the file as a whole.
  size_t order = 0;   // The position among all lines, with the includes expanded.
};

std::string to_string(const Origin& origin);

class Remarks {
 public:
  /// `is_live` as in Options::live.
  explicit Remarks(bool is_live = false) : is_live_(is_live) {}

  /// The source is faulty, or the result could differ in who is Active or what is reachable.
  void error(const Origin& origin, const std::string& text) {
    has_errors_ = true;
    add(origin, "error", text);
  }
  /// The source is faulty, but keepalived runs it as if the line were not there.
  void mistake(const Origin& origin, const std::string& text) {
    is_live_ ? warning(origin, text + "; it is passed over, as in keepalived")
             : error(origin, text);
  }
  /// A setting is carried over, but perhaps not as its author meant it.
  void warning(const Origin& origin, const std::string& text) { add(origin, "warning", text); }
  /// A setting is left out, but that changes neither who is Active nor what is reachable.
  void dropped(const Origin& origin, const std::string& text) {
    add(origin, "not carried over", text);
  }
  /// A setting is left out, and does nothing in keepalived either.
  void no_effect(const Origin& origin, const std::string& text) { add(origin, "no effect", text); }
  /// A setting is left out, and nothing is lost by that.
  void unneeded(const Origin& origin, const std::string& text) {
    if (!is_live_) add(origin, "not needed", text);
  }

  bool is_live() const { return is_live_; }
  bool has_errors() const { return has_errors_; }
  /// Returns the messages in the source's order, without duplicates.
  std::vector<std::string> lines() const;

 private:
  void add(const Origin& origin, std::string_view grade, const std::string& text);

  std::vector<std::pair<size_t, std::string>> all_;
  std::set<std::string> seen_;
  bool is_live_;
  bool has_errors_ = false;
};

}  // namespace vx::keepalived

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
  /// The source is faulty, or the result could differ in who is Active or what is reachable.
  void error(const Origin& origin, const std::string& text) {
    has_errors_ = true;
    add(origin, "error", text);
  }
  /// A setting is carried over, but perhaps not as its author meant it.
  void warning(const Origin& origin, const std::string& text) { add(origin, "warning", text); }
  /// A setting is left out, but that changes neither who is Active nor what is reachable.
  void dropped(const Origin& origin, const std::string& text) {
    add(origin, "not carried over", text);
  }

  bool has_errors() const { return has_errors_; }
  /// Returns the messages in the source's order, without duplicates.
  std::vector<std::string> lines() const;

 private:
  void add(const Origin& origin, std::string_view grade, const std::string& text);

  std::vector<std::pair<size_t, std::string>> all_;
  std::set<std::string> seen_;
  bool has_errors_ = false;
};

}  // namespace vx::keepalived

// What the importer has to say, each thing with its file and line.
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
  size_t order = 0;   // Among all lines, with the includes in their places.
};

std::string to_string(const Origin& origin);

class Remarks {
 public:
  /// The source is faulty, or the result could differ in who is Active or what is reachable.
  void error(const Origin& origin, const std::string& text) {
    has_errors_ = true;
    add(origin, "error", text);
  }
  /// It is carried over, but perhaps not as its author meant.
  void warning(const Origin& origin, const std::string& text) { add(origin, "warning", text); }
  /// It is left out, which changes neither of those.
  void dropped(const Origin& origin, const std::string& text) {
    add(origin, "not carried over", text);
  }

  bool has_errors() const { return has_errors_; }
  /// In the source's order, each once.
  std::vector<std::string> lines() const;

 private:
  void add(const Origin& origin, std::string_view grade, const std::string& text);

  std::vector<std::pair<size_t, std::string>> all_;
  std::set<std::string> seen_;
  bool has_errors_ = false;
};

}  // namespace vx::keepalived

// The names of routing tables, from iproute2's files.
#pragma once

#include <map>

#include "config/keepalived/import.h"

namespace vx::keepalived {

class TableNames {
 public:
  /// Reads nothing until a name is asked for. A later directory overrides an earlier one.
  TableNames(const Options& options, std::vector<std::filesystem::path> directories)
      : options_(options), directories_(std::move(directories)) {}

  /// `word` may also be a number.
  std::optional<int64_t> number_of(const std::string& word);

 private:
  void read(const File& file);

  const Options& options_;
  std::vector<std::filesystem::path> directories_;
  std::map<std::string, int64_t> numbers_;
};

}  // namespace vx::keepalived

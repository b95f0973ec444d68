// The host's file system.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sys/files.h"

namespace vx::os {

class LinuxFiles : public Files {
 public:
  bool exists(const Path& path) override;
  bool are_same(const Path& one, const Path& other) override;
  std::optional<std::string> read(const Path& file) override;
  std::vector<std::string> list(const Path& directory) override;
  int create(const Path& file, std::string_view text) override;
  int rename(const Path& from, const Path& to) override;
  int remove(const Path& file) override;
  void make_directory(const Path& directory) override;
  void remove_empty_directory(const Path& directory) override;
  void remove_tree(const Path& directory) override;
  std::unique_ptr<LockedDirectory> lock_directory(const Path& directory,
                                                  std::string_view flag) override;
  bool is_locked(const Path& path) override;
};

}  // namespace vx::os

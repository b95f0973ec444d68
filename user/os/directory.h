// A directory that one daemon has to itself.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "base/time.h"
#include "os/fd.h"

namespace vx {

/// How long a lock is waited for: longer than a daemon takes to flush its log as it ends.
constexpr Duration kLockPatience = 1500ms;

/// Creates the directory if need be and locks it. What it created it removes again, if empty.
class LockedDirectory : Immovable {
 public:
  /// Waits a moment for a process that is just ending. `flag` is the option that chooses another
  /// directory, for error messages.
  LockedDirectory(const std::filesystem::path& path, std::string_view flag);
  ~LockedDirectory() { remove_created(); }

  /// Whether a living process holds the lock of `path`.
  static bool is_locked(const std::filesystem::path& path);

  void unlock() { lock_ = Fd(); }
  bool was_created() const { return !created_.empty(); }
  /// Treats it as created here: an earlier daemon made it.
  void adopt() {
    if (created_.empty()) created_.push_back(path_);
  }
  const std::filesystem::path& path() const { return path_; }

 private:
  void create_and_lock(std::string_view flag);
  void create(const std::string& fix);
  void remove_created() const;

  std::filesystem::path path_;
  std::vector<std::filesystem::path> created_;  // Innermost first.
  Fd lock_;
};

}  // namespace vx

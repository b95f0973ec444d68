// A directory that one daemon has to itself, by flock(2).
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "os/fd.h"
#include "proto/base/time.h"
#include "sys/files.h"

namespace vx::os {

/// How long a lock is waited for: longer than a daemon takes to flush its log as it ends.
constexpr Duration kLockPatience = 1500ms;

/// Absolute, and with no trailing slash or dots.
std::filesystem::path normal_directory(const std::filesystem::path& path);

class DirectoryLock final : public LockedDirectory {
 public:
  /// `files` removes the directory in the end.
  DirectoryLock(Files& files, const std::filesystem::path& path, std::string_view flag);
  ~DirectoryLock() override { remove_created(); }

  const std::filesystem::path& path() const override { return path_; }
  bool was_created() const override { return !created_.empty(); }
  void adopt() override {
    if (created_.empty()) created_.push_back(path_);
  }
  void unlock() override { lock_ = Fd(); }

 private:
  void create_and_lock(std::string_view flag);
  void create(const std::string& fix);
  void remove_created() const;

  Files& files_;
  std::filesystem::path path_;
  std::vector<std::filesystem::path> created_;  // Innermost first.
  Fd lock_;
};

}  // namespace vx::os

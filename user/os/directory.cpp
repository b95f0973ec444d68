#include "os/directory.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <thread>

#include "sys/error.h"

namespace vx::os {
namespace {

// Other users get no access, because they could otherwise take the lock and keep the daemon from
// starting.
constexpr mode_t kMode = 0750;
constexpr mode_t kParentMode = 0755;

Fd open_directory(const std::filesystem::path& path) {
  return Fd(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

bool is_at(const Fd& directory, const std::filesystem::path& path) {
  struct stat opened{};
  struct stat named{};
  return fstat(directory.get(), &opened) == 0 && stat(path.c_str(), &named) == 0 &&
         opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

}  // namespace

std::filesystem::path normal_directory(const std::filesystem::path& path) {
  const std::filesystem::path normal = std::filesystem::absolute(path).lexically_normal();
  return normal.has_filename() ? normal : normal.parent_path();
}

DirectoryLock::DirectoryLock(Files& files, const std::filesystem::path& path, std::string_view flag)
    : files_(files), path_(normal_directory(path)) {
  try {
    create_and_lock(flag);
  } catch (const Error&) {
    remove_created();
    throw;
  }
}

void DirectoryLock::create_and_lock(std::string_view flag) {
  const std::string fix = fmt::format("choose another directory with {}", flag);
  for (const TimePoint limit = std::chrono::steady_clock::now() + kLockPatience;
       std::chrono::steady_clock::now() < limit; std::this_thread::sleep_for(2ms)) {
    create(fix);
    lock_ = open_directory(path_);
    if (const int code = errno; !lock_ && code != ENOENT)
      throw system_error("open " + path_.string(), code, fix);
    // The process that held the lock may have removed the directory as it ended.
    if (flock(lock_.get(), LOCK_EX | LOCK_NB) == 0 && is_at(lock_, path_)) return;
  }
  throw Error(
      fmt::format("another vrrp-xdp is running with {}; stop it, or {}", path_.string(), fix));
}

void DirectoryLock::create(const std::string& fix) {
  std::filesystem::path partial;
  for (const auto& part : path_) {
    partial /= part;
    if (mkdir(partial.c_str(), partial == path_ ? kMode : kParentMode) == 0) {
      created_.insert(created_.begin(), partial);
    } else if (const int code = errno; code != EEXIST) {
      throw system_error("create " + partial.string(), code, fix);
    }
  }
}

void DirectoryLock::remove_created() const {
  for (const auto& path : created_) files_.remove_empty_directory(path);
}

}  // namespace vx::os

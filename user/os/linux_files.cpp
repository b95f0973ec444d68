#include "os/linux_files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <array>
#include <filesystem>

#include "os/directory.h"

namespace vx::os {

bool LinuxFiles::exists(const Path& path) {
  std::error_code unknown;
  return std::filesystem::exists(path, unknown);
}

bool LinuxFiles::are_same(const Path& one, const Path& other) {
  std::error_code absent;
  return std::filesystem::equivalent(one, other, absent);
}

std::optional<std::string> LinuxFiles::read(const Path& file) {
  const Fd in(open(file.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  std::string text;
  std::array<char, 16384> chunk{};
  for (ssize_t size = 0; (size = ::read(in.get(), chunk.data(), chunk.size())) != 0;) {
    if (size < 0) return std::nullopt;
    text.append(chunk.data(), static_cast<size_t>(size));
  }
  return text;
}

std::vector<std::string> LinuxFiles::list(const Path& directory) {
  std::vector<std::string> names;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(directory, absent))
    names.push_back(entry.path().filename());
  return names;
}

int LinuxFiles::create(const Path& file, std::string_view text) {
  errno = ENOSPC;  // This is the error to report after a short write.
  const Fd out(open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  const bool is_written =
      out && (text.empty() || write(out.get(), text.data(), text.size()) == std::ssize(text));
  return is_written ? 0 : errno;
}

int LinuxFiles::rename(const Path& from, const Path& to) {
  return ::rename(from.c_str(), to.c_str()) == 0 ? 0 : errno;
}

int LinuxFiles::remove(const Path& file) { return unlink(file.c_str()) == 0 ? 0 : errno; }

void LinuxFiles::make_directory(const Path& directory) { mkdir(directory.c_str(), 0700); }

void LinuxFiles::remove_empty_directory(const Path& directory) { rmdir(directory.c_str()); }

void LinuxFiles::remove_tree(const Path& directory) {
  std::error_code ignored;
  std::filesystem::remove_all(directory, ignored);
}

std::unique_ptr<LockedDirectory> LinuxFiles::lock_directory(const Path& directory,
                                                            std::string_view flag) {
  return std::make_unique<DirectoryLock>(*this, directory, flag);
}

bool LinuxFiles::is_locked(const Path& path) {
  const Fd file(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  return file && flock(file.get(), LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

}  // namespace vx::os

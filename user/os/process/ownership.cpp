#include "os/process/ownership.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <array>
#include <deque>

#include "os/fd.h"
#include "proto/base/text.h"
#include "sys/error.h"

namespace vx::os {
namespace {

namespace fs = std::filesystem;

constexpr int kMostLinks = 40;  // As in the kernel.
constexpr size_t kLargestKeyFile = 1024;

// In a sticky directory, such as /tmp, nobody can replace an entry that root owns.
std::optional<std::string> flaw_of(const fs::path& path, const struct stat& status) {
  const std::string name = one_line(path.string());
  if (status.st_uid != 0)
    return fmt::format("{} belongs to user {}; run chown root on it", name, status.st_uid);
  const bool is_sticky = S_ISDIR(status.st_mode) && (status.st_mode & S_ISVTX) != 0;
  if (S_ISLNK(status.st_mode) || is_sticky) return std::nullopt;
  if ((status.st_mode & S_IWOTH) != 0)
    return fmt::format("everyone may write to {}; run chmod o-w on it", name);
  if ((status.st_mode & S_IWGRP) != 0 && status.st_gid != 0)
    return fmt::format("group {} may write to {}; run chmod g-w on it", status.st_gid, name);
  return std::nullopt;
}

}  // namespace

std::optional<std::string> why_exposed(const fs::path& file) {
  struct stat status{};
  if (stat(file.c_str(), &status) != 0 || (status.st_mode & (S_IROTH | S_IWOTH)) == 0)
    return std::nullopt;
  return fmt::format("can be {} by every user; run: chmod 600 {}",
                     (status.st_mode & S_IROTH) != 0 ? "read" : "changed", file.string());
}

std::string read_key_file(const fs::path& file) {
  const Fd in(open(file.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
  if (const int code = errno; !in) {
    throw Error(fmt::format("cannot be read: {}; {}", error_text(code),
                            code == ENOENT
                                ? "copy the key there, or make one with `vrrp-xdp keygen`"
                                : "run this as root, and check the path"));
  }
  struct stat status{};
  if (fstat(in.get(), &status) != 0 || !S_ISREG(status.st_mode))
    throw Error("is not a regular file; name the file that holds the key");
  if (const auto why = why_exposed(file)) throw Error(*why);
  std::array<char, kLargestKeyFile> text{};
  const ssize_t size = read(in.get(), text.data(), text.size());
  if (size < 0) throw Error("cannot be read: " + error_text(errno));
  if (size == std::ssize(text)) throw Error("is too large to be a key; check the path");
  return {text.data(), static_cast<size_t>(size)};
}

std::optional<std::string> who_can_change(const fs::path& file) {
  std::error_code unknown;
  const fs::path whole = fs::absolute(file, unknown);
  std::deque<fs::path> rest(whole.begin(), whole.end());
  fs::path reached;
  for (int links = 0; !rest.empty() && links < kMostLinks;) {
    const fs::path next = (reached / rest.front()).lexically_normal();
    rest.pop_front();
    struct stat status{};
    if (lstat(next.c_str(), &status) != 0) return std::nullopt;
    if (auto flaw = flaw_of(next, status)) return flaw;
    if (S_ISLNK(status.st_mode)) {
      const fs::path target = fs::read_symlink(next, unknown);
      rest.insert(rest.begin(), target.begin(), target.end());
      links++;
    } else {
      reached = next;
    }
  }
  return std::nullopt;
}

}  // namespace vx::os

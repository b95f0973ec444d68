#include "os/process/pid_file.h"

#include <fcntl.h>
#include <sys/file.h>

#include <fstream>
#include <string>

#include "sys/error.h"

namespace vx::os {
namespace {

// keepalived 2.2 does not lock its file. In a new container a stale file often has this very PID.
bool names_a_running_keepalived(const std::filesystem::path& path) {
  pid_t pid = 0;
  std::string name;
  std::ifstream(path) >> pid;
  std::ifstream(fmt::format("/proc/{}/comm", pid)) >> name;
  return pid != getpid() && name == "keepalived";
}

}  // namespace

PidFile::PidFile(std::filesystem::path path)
    : path_(std::move(path)),
      file_(checked(open(path_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0644),
                    "create " + path_.string())) {
  // The destructor removes the file, which must not happen to a device.
  if (!is_regular_file(path_))
    throw Error(fmt::format("{} is not a regular file; choose another path", path_.string()));
  if (flock(file_.get(), LOCK_EX | LOCK_NB) != 0 || names_a_running_keepalived(path_))
    throw Error(fmt::format("a daemon is already running with {}; stop it first", path_.string()));
}

PidFile::~PidFile() { unlink(path_.c_str()); }

// The file is never empty meanwhile, because a tool may read it at any time.
void PidFile::write(pid_t pid) const {
  const std::string text = fmt::format("{}\n", pid);
  checked(pwrite(file_.get(), text.data(), text.size(), 0), "write " + path_.string());
  checked(ftruncate(file_.get(), std::ssize(text)), "write " + path_.string());
}

}  // namespace vx::os

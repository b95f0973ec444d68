#include "daemon/saved_config.h"

#include <fcntl.h>

#include "config/load.h"
#include "os/error.h"
#include "os/fd.h"

namespace vx::daemon {

std::optional<config::Config> SavedConfig::load() const {
  config::Diagnostics unheard(file_.string());
  return config::load_file(file_, [](const std::string&) { return true; }, unheard);
}

// Only its owner may read it, since it may hold a password.
std::optional<std::string> SavedConfig::save(const config::Config& config) const {
  unlink(draft_.c_str());
  errno = ENOSPC;  // For a short write.
  const Fd file(open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (file &&
      write(file.get(), config.text.data(), config.text.size()) == std::ssize(config.text) &&
      rename(draft_.c_str(), file_.c_str()) == 0) {
    return std::nullopt;
  }
  const Error error =
      system_error("write " + file_.string(), errno,
                   "a restart that also changes the configuration may cause a failover");
  remove();
  return error.what();
}

void SavedConfig::remove() const {
  unlink(draft_.c_str());
  unlink(file_.c_str());
}

}  // namespace vx::daemon

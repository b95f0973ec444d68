#include "daemon/saved_config.h"

#include "config/load.h"
#include "os/error.h"
#include "os/files.h"

namespace vx::daemon {

std::optional<config::Config> SavedConfig::load() const {
  config::Diagnostics unheard(file_.string());
  return config::load_file(file_, config::has_everything, unheard);
}

std::optional<std::string> SavedConfig::save(const config::Config& config) const {
  const int code = replace_file(file_, config.text);
  if (code == 0) return std::nullopt;
  remove();
  return system_error("write " + file_.string(), code,
                      "a restart that also changes the configuration may cause a failover")
      .what();
}

void SavedConfig::remove() const { remove_file(file_); }

}  // namespace vx::daemon

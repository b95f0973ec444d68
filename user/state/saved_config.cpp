#include "state/saved_config.h"

#include "config/toml/load.h"
#include "sys/error.h"

namespace vx {

std::optional<config::Config> SavedConfig::load() const {
  const auto text = files_.read(file_);
  config::Diagnostics ignored(file_.string());
  config::HostProbe host(config::has_everything);
  host.is_saved_copy = true;
  host.read_key = [this](const std::string& path) { return config::KeyFile{files_.read(path)}; };
  return text ? config::load_text(*text, host, ignored) : std::nullopt;
}

std::optional<std::string> SavedConfig::save(const config::Config& config) const {
  const int code = replace_file(files_, file_, config.text);
  if (code == 0) return std::nullopt;
  remove();
  return system_error("write " + file_.string(), code,
                      "a restart that also changes the configuration may cause a failover")
      .what();
}

void SavedConfig::remove() const { remove_file(files_, file_); }

}  // namespace vx

// Reads the configuration again and has the fleet apply it: all of it, or after any error, nothing.
#pragma once

#include "daemon/answer.h"
#include "daemon/config_source.h"
#include "daemon/fleet.h"
#include "daemon/saved_config.h"
#include "os/worker.h"

namespace vx::daemon {

class Reloader : Immovable {
 public:
  Reloader(Loop& loop, Fleet& fleet, ConfigSource source, SavedConfig saved)
      : fleet_(fleet), source_(std::move(source)), saved_(std::move(saved)), worker_(loop) {}

  /// The file is read after this call. Requests that come during a reload share the next one.
  void request(Reply reply);
  /// Applies a configuration that has been read already.
  void apply(config::Config config);
  /// Begins no further reload, but lets one that is changing the routers finish.
  void wind_down() { stopped_ = true; }
  bool is_applying() const { return applying_; }
  /// Refuses every request, from now on.
  void stop();
  /// Why the file is not what is running, after a refusal.
  const std::optional<std::string>& warning() const { return warning_; }

 private:
  void begin();
  void judge(Loaded loaded);
  void save(const std::shared_ptr<const config::Config>& config);
  void refuse(const std::string& why);
  void finish();

  Fleet& fleet_;
  ConfigSource source_;
  SavedConfig saved_;
  Worker worker_;
  bool busy_ = false;
  bool applying_ = false;
  bool stopped_ = false;
  std::vector<Reply> waiting_;
  std::vector<Reply> served_;
  Answer result_;
  std::optional<std::string> warning_;
};

}  // namespace vx::daemon

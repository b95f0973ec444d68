// Reads the configuration again and has the InstanceTable apply it. Either all of it is applied or,
// after any error, none of it.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "instance/answer.h"
#include "instance/config_source.h"
#include "instance/instance_table.h"
#include "state/saved_config.h"

namespace vx {

class Reloader : Immovable {
 public:
  Reloader(InstanceTable& instances, ConfigSource source, SavedConfig saved,
           std::unique_ptr<Worker> worker)
      : instances_(instances),
        source_(std::move(source)),
        saved_(std::move(saved)),
        worker_(std::move(worker)) {}

  /// The file is read after this call. Requests that come during a reload share the next one.
  void request(Reply reply);
  /// Applies a configuration that has been read already.
  void apply(config::Config config);
  /// Begins no further reload, but lets one that is changing the routers finish.
  void wind_down() { stopped_ = true; }
  bool is_applying() const { return applying_; }
  /// Refuses every request, from now on.
  void stop();
  /// After a refused reload, says why the running configuration differs from the file.
  const std::optional<std::string>& warning() const { return warning_; }

 private:
  void begin();
  void apply_or_refuse(LoadedConfig loaded);
  void save(const std::shared_ptr<const config::Config>& config);
  void refuse(const std::string& why);
  void finish();

  InstanceTable& instances_;
  ConfigSource source_;
  SavedConfig saved_;
  std::unique_ptr<Worker> worker_;
  bool busy_ = false;
  bool applying_ = false;
  bool stopped_ = false;
  std::vector<Reply> waiting_;
  std::vector<Reply> served_;
  Answer result_;
  std::optional<std::string> warning_;
};

}  // namespace vx

// All that the runner does as root for a daemon that runs as another user: it reads the
// configuration and the keys, starts the jobs that these name, and writes the daemon's files.
#pragma once

#include <string>

#include "app/loader/config_loader.h"
#include "app/privileged/file_service.h"
#include "app/privileged/job_catalog.h"

namespace vx {

class RootServices final : public os::Guard {
 public:
  /// `config` is what the daemon starts with.
  RootServices(ConfigLoader loader, const config::Config& config, const Directories& directories);

  bool permits(const Job& job) const override;
  os::Strings change_files(const os::Strings& request, bool is_daemon_gone) override;
  os::Strings load_configuration() override;

 private:
  ConfigLoader loader_;
  JobCatalog jobs_;
  FileService files_;
};

/// The daemon's side of `load_configuration`. It blocks.
LoadedConfig load_through_runner(int config_socket);

}  // namespace vx

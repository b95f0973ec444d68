// A daemon's two directories and its network namespace, locked, and its files.
#pragma once

#include "daemon/directories.h"
#include "daemon/saved_config.h"
#include "offload/pins.h"
#include "os/directory.h"
#include "os/ledger.h"

namespace vx::daemon {

class Premises : Immovable {
 public:
  /// Throws if a living daemon has either directory, or this network namespace.
  explicit Premises(const Directories& directories);
  ~Premises();

  /// From now on, what an earlier daemon left in them goes with this one. Until then a failure to
  /// start leaves it for the next.
  void take_over();
  /// For a process that is about to end and leave everything in place.
  void unlock();

  const std::filesystem::path& run_dir() const { return run_.path(); }
  const std::filesystem::path& pin_dir() const { return pin_.path(); }
  Ledger& ledger() { return ledger_; }
  SavedConfig saved_config() const { return SavedConfig(run_dir()); }

 private:
  LockedDirectory run_;
  offload::BpfFilesystem filesystem_;
  LockedDirectory pin_;
  Fd namespace_;
  Ledger ledger_;
  bool taken_over_ = false;
};

}  // namespace vx::daemon

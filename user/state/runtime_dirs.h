// The run directory, the pin directory and the network namespace, all locked for one daemon.
#pragma once

#include <filesystem>
#include <memory>

#include "state/directories.h"
#include "state/saved_config.h"
#include "state/undo_log.h"
#include "sys/net/sockets.h"

namespace vx {

class RuntimeDirs : Immovable {
 public:
  /// Throws if a living daemon has either directory, or this network namespace.
  RuntimeDirs(Files& files, Bpf& bpf, Sockets& sockets, const Directories& directories);
  ~RuntimeDirs();

  /// After this call, whatever an earlier daemon left in the directories is removed when this
  /// daemon ends. If starting fails before this call, it all stays for the next daemon.
  void take_over();
  /// Releases the locks, for a process that is about to exit and leave everything else in place.
  void unlock();

  const std::filesystem::path& run_dir() const { return run_->path(); }
  const std::filesystem::path& pin_dir() const { return pin_->path(); }
  UndoLog& undo_log() { return undo_log_; }
  SavedConfig saved_config() const { return {files_, run_dir()}; }

 private:
  Files& files_;
  std::unique_ptr<LockedDirectory> run_;
  std::unique_ptr<Resource> filesystem_;
  std::unique_ptr<LockedDirectory> pin_;
  std::unique_ptr<Resource> namespace_;
  UndoLog undo_log_;
  bool taken_over_ = false;
};

}  // namespace vx

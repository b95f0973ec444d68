// The runner's side of DelegatedFiles. It makes only the changes that a daemon has reason to ask
// for, and never writes a configuration that it has not read itself.
#pragma once

#include <string>
#include <utility>

#include "os/linux_files.h"
#include "os/runner/guard.h"
#include "state/directories.h"

namespace vx {

/// The words of a request, which is: an operation, a number to answer with or "" for no answer, a
/// path, and the text or the second path. An answer is that number, an errno, and any names.
namespace file_request {
constexpr const char* kCreate = "create";
constexpr const char* kRename = "rename";
constexpr const char* kRemove = "remove";
constexpr const char* kMakeDirectory = "mkdir";
constexpr const char* kRemoveDirectory = "rmdir";
constexpr const char* kList = "list";
}  // namespace file_request

/// Says what each path is to the daemon. Anything that is not spelt in the plainest way is `other`.
class DaemonPaths {
 public:
  enum class Kind : uint8_t {
    undo_directory,
    undo_entry,
    saved_config,
    saved_config_draft,
    drain_list,
    drain_list_draft,
    removable,  // A pin, or the control socket.
    pin_directory,
    state_directory,
    parent,  // The run directory, or a directory above one of the two.
    other,
  };

  explicit DaemonPaths(const Directories& directories);

  Kind kind_of(const Files::Path& path) const;
  const Files::Path& run_dir() const { return run_; }

 private:
  bool is_undo_directory(const Files::Path& path) const;

  Files::Path run_;
  Files::Path pin_;
  Files::Path persistent_drains_;
};

class FileService {
 public:
  explicit FileService(const Directories& directories) : paths_(directories) {}

  const DaemonPaths& paths() const { return paths_; }
  /// Sets what is written when the daemon asks for its configuration to be saved.
  void set_configuration(std::string text) { configuration_ = std::move(text); }
  /// Whether it has asked for that since the last call.
  bool take_saved() { return std::exchange(has_saved_, false); }

  /// As Guard::change_files.
  os::Strings serve(const os::Strings& request, bool is_daemon_gone);

 private:
  int change(const std::string& operation, const Files::Path& path, const std::string& argument);

  DaemonPaths paths_;
  os::LinuxFiles files_;
  std::string configuration_;
  bool has_saved_ = false;
};

}  // namespace vx

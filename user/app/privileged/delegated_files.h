// The daemon's files, for a daemon that gives up root. From then on it can open none of them, and
// asks the runner for each change.
#pragma once

#include <map>
#include <mutex>
#include <string>

#include "app/privileged/file_service.h"
#include "os/fd.h"

namespace vx {

class DelegatedFiles final : public os::LinuxFiles {
 public:
  DelegatedFiles(int runner_socket, const Directories& directories)
      : socket_(runner_socket), paths_(directories) {}

  /// Until this is called, it acts by itself.
  void delegate();

  std::vector<std::string> list(const Path& directory) override;
  int create(const Path& file, std::string_view text) override;
  int rename(const Path& from, const Path& to) override;
  int remove(const Path& file) override;
  void make_directory(const Path& directory) override;
  void remove_empty_directory(const Path& directory) override;
  bool is_locked(const Path& path) override;

 private:
  /// Returns 0 or an errno.
  int change(const char* operation, const Path& path, std::string_view argument = {});
  /// Returns the errno, and then any names.
  os::Strings ask(const char* operation, const Path& path, std::string_view argument);
  int send(const os::Strings& request) const;

  int socket_;
  DaemonPaths paths_;
  bool is_delegated_ = false;
  std::map<Path, os::Fd> locks_;  // The files that a job had locked when root was given up.

  std::timed_mutex asking_;  // The loop and a worker thread both ask.
  uint64_t last_number_ = 0;
  bool is_runner_late_ = false;
};

}  // namespace vx

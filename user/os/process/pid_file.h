// A file that holds a process ID, for as long as this object exists.
#pragma once

#include <sys/types.h>

#include <filesystem>

#include "os/fd.h"
#include "sys/ownership.h"

namespace vx::os {

class PidFile : Immovable {
 public:
  /// Throws if the file belongs to a vrrp-xdp or a keepalived that still runs.
  explicit PidFile(std::filesystem::path path);
  ~PidFile();

  void write(pid_t pid) const;

 private:
  std::filesystem::path path_;
  Fd file_;
};

}  // namespace vx::os

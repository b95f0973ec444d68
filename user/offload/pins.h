// The maps as files in bpffs, for bpftool and for the next daemon.
#pragma once

#include <filesystem>

#include "offload/object.h"

namespace vx::offload {

/// Makes sure that a directory is, or would be, on bpffs. Only the usual mount point is mounted
/// here, and after a failed start it is unmounted again if nobody else has put anything in it.
class BpfFilesystem : Immovable {
 public:
  explicit BpfFilesystem(const std::filesystem::path& directory);
  ~BpfFilesystem();

  /// Whether it would be mounted here. Throws if the directory cannot be used.
  static bool needs_mounting(const std::filesystem::path& directory);

 private:
  bool mounted_ = false;
};

/// Of every pin that is ours. Others in the directory are left alone.
void remove_pins(const std::filesystem::path& directory);

/// The program with this ID, if it is one of ours. Only a pinned one can be opened without
/// CAP_SYS_ADMIN.
Fd open_our_program(uint32_t id, const std::filesystem::path& directory);

class Pins : Immovable {
 public:
  /// Pins the maps, unless they were adopted, and the programs that go on an interface. Those are
  /// pinned before they are attached, so that the next daemon knows them however this one ends.
  explicit Pins(const Object& object);
  ~Pins();

  /// Once no interface has the previous daemon's programs.
  void forget_former_programs() const;

 private:
  /// By the names of their pins.
  std::map<std::string, int> programs() const;
  void pin(int fd, const std::string& name) const;

  const Object& object_;
};

}  // namespace vx::offload

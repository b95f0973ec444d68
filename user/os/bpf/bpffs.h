// The BPF filesystem, where maps and programs are pinned.
#pragma once

#include <filesystem>

#include "sys/ownership.h"

namespace vx::os {

/// Makes sure that a directory is on bpffs, or will be once it is created. This class mounts bpffs
/// only at /sys/fs/bpf. If it did, its destructor unmounts it again, provided that nothing is
/// pinned there.
class BpfFilesystem final : public Resource {
 public:
  explicit BpfFilesystem(const std::filesystem::path& directory);
  ~BpfFilesystem() override;

  /// Whether bpffs would have to be mounted. Throws if the directory cannot be used.
  static bool needs_mounting(const std::filesystem::path& directory);

 private:
  bool mounted_ = false;
};

}  // namespace vx::os

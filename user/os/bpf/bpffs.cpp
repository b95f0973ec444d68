#include "os/bpf/bpffs.h"

#include <linux/magic.h>
#include <sys/mount.h>
#include <sys/vfs.h>

#include <algorithm>

#include "sys/error.h"

namespace vx::os {
namespace {

namespace fs = std::filesystem;

constexpr const char* kUsualMountPoint = "/sys/fs/bpf";

// A new bpffs may hold the kernel's own maps.debug and progs.debug.
bool is_unused(const fs::path& directory) {
  std::error_code error;
  return std::ranges::all_of(fs::directory_iterator(directory, error), [](const auto& entry) {
    return entry.path().extension() == ".debug";
  });
}

}  // namespace

bool BpfFilesystem::needs_mounting(const fs::path& directory) {
  fs::path existing = fs::absolute(directory).lexically_normal();
  struct statfs filesystem{};
  while (statfs(existing.c_str(), &filesystem) != 0 && existing.has_relative_path()) {
    existing = existing.parent_path();
  }
  if (filesystem.f_type == BPF_FS_MAGIC) return false;
  if (existing != kUsualMountPoint) {
    throw Error(fmt::format(
        "{} is not on a BPF filesystem; mount one there (mount -t bpf bpf DIR), or choose another "
        "directory with --pin-dir",
        directory.string()));
  }
  return true;
}

BpfFilesystem::BpfFilesystem(const fs::path& directory) {
  if (!needs_mounting(directory)) return;
  if (mount("bpf", kUsualMountPoint, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700") != 0) {
    throw system_error("mount the BPF filesystem", errno, "run: mount -t bpf bpf /sys/fs/bpf");
  }
  mounted_ = true;
}

BpfFilesystem::~BpfFilesystem() {
  if (mounted_ && is_unused(kUsualMountPoint)) umount(kUsualMountPoint);
}

}  // namespace vx::os

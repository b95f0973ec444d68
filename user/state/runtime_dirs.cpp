#include "state/runtime_dirs.h"

#include <fmt/format.h>

#include <string>
#include <utility>

#include "proto/base/text.h"

namespace vx {
namespace {

constexpr const char* kMadeRunDir = "run directory";
constexpr const char* kMadePinDir = "pin directory";

std::string boot_and_namespace(Files& files, Sockets& sockets) {
  const std::string boot = files.read("/proc/sys/kernel/random/boot_id").value_or("");
  return fmt::format("{}-{:016x}", trim(boot), sockets.namespace_cookie());
}

}  // namespace

RuntimeDirs::RuntimeDirs(Files& files, Bpf& bpf, Sockets& sockets, const Directories& directories)
    : files_(files),
      run_(files.lock_directory(directories.run, "--run-dir")),
      filesystem_(bpf.mount_filesystem(directories.pin)),
      pin_(files.lock_directory(directories.pin, "--pin-dir")),
      namespace_(sockets.lock_namespace()),
      undo_log_(files, run_dir(), boot_and_namespace(files, sockets)) {}

void RuntimeDirs::take_over() {
  taken_over_ = true;
  undo_log_.remove_other_scopes();
  for (const auto& [directory, entry] :
       {std::pair(run_.get(), kMadeRunDir), {pin_.get(), kMadePinDir}}) {
    if (undo_log_.inherit(entry)) directory->adopt();
    if (directory->was_created()) undo_log_.add(entry);
  }
}

void RuntimeDirs::unlock() {
  files_.remove(control_socket_path(run_dir()));
  namespace_.reset();
  pin_->unlock();
  run_->unlock();
}

RuntimeDirs::~RuntimeDirs() {
  if (!taken_over_) return;
  saved_config().remove();
  files_.remove(control_socket_path(run_dir()));
  undo_log_.remove(kMadeRunDir);
  undo_log_.remove(kMadePinDir);
}

}  // namespace vx

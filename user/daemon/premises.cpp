#include "daemon/premises.h"

#include <fstream>

#include "daemon/control.h"
#include "daemon/namespace_lock.h"
#include "net/socket.h"

namespace vx::daemon {
namespace {

constexpr const char* kMadeRunDir = "run directory";
constexpr const char* kMadePinDir = "pin directory";

std::string this_world() {
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  return fmt::format("{}-{:016x}", boot, net::namespace_cookie());
}

}  // namespace

Premises::Premises(const Directories& directories)
    : run_(directories.run, "--run-dir"),
      filesystem_(directories.pin),
      pin_(directories.pin, "--pin-dir"),
      namespace_(lock_namespace()),
      ledger_(run_.path(), this_world()) {}

void Premises::take_over() {
  taken_over_ = true;
  ledger_.forget_others();
  for (const auto& [directory, change] : {std::pair(&run_, kMadeRunDir), {&pin_, kMadePinDir}}) {
    if (ledger_.inherit(change)) directory->adopt();
    if (directory->was_created()) ledger_.add(change);
  }
}

void Premises::unlock() {
  namespace_ = Fd();
  pin_.unlock();
  run_.unlock();
}

Premises::~Premises() {
  if (!taken_over_) return;
  saved_config().remove();
  remove_control_socket(run_dir());
  ledger_.remove(kMadeRunDir);
  ledger_.remove(kMadePinDir);
}

}  // namespace vx::daemon

// Which routers are drained. It is kept in the run directory, and stays when the daemon stops.
#pragma once

#include <filesystem>
#include <set>

#include "vrrp/settings.h"

namespace vx::daemon {

/// The file's first line is "all" or "only". Each line after "only" names a router as a reload
/// knows it, such as "eth0 IPv4 51".
class DrainList {
 public:
  /// A file that cannot be understood drains everything: somebody did ask for something.
  explicit DrainList(const std::filesystem::path& run_dir);

  bool has(const vrrp::Settings& router) const;
  void add(const vrrp::Settings& router);
  /// Also those that are added later.
  void set_all(bool drained);
  /// Returns what went wrong.
  std::optional<std::string> save() const;
  /// True if there was one.
  static bool remove(const std::filesystem::path& run_dir);

 private:
  std::filesystem::path file_;
  bool all_ = false;
  std::set<std::string> routers_;
};

}  // namespace vx::daemon

// Which routers are drained. It is kept in the run directory, and stays when the daemon stops.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>

#include "proto/vrrp/settings.h"
#include "sys/files.h"

namespace vx {

/// The file's first line is "all" or "only". Each line after "only" names a router by its
/// interface, family and VRID, such as "eth0 IPv4 51".
class DrainList {
 public:
  static constexpr const char* kName = "drained";

  /// A file that cannot be parsed drains every router, because somebody must have asked for a
  /// drain.
  DrainList(Files& files, const std::filesystem::path& run_dir);

  bool has(const vrrp::Settings& router) const;
  void add(const vrrp::Settings& router);
  /// Also applies to routers that are added later.
  void set_all(bool drained);
  /// Returns an error message if it fails.
  std::optional<std::string> save() const;
  /// Removes the file, and returns whether there was one.
  static bool remove(Files& files, const std::filesystem::path& run_dir);

 private:
  Files& files_;
  std::filesystem::path file_;
  bool all_ = false;
  std::set<std::string> routers_;
};

}  // namespace vx

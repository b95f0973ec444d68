// Which routers are drained. It is kept in the run directory, and stays when the daemon stops. A
// second file in the state directory has the drains that are to outlast a reboot.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "proto/vrrp/settings.h"
#include "sys/files.h"

namespace vx {

/// A file's first line is "all" or "only". Each line after "only" names a router by its
/// interface, family and VRID, such as "eth0 IPv4 51".
class DrainList {
 public:
  static constexpr const char* kName = "drained";

  /// Daemons that share a state directory are told apart by their run directories.
  static Files::Path persistent_file(const Files::Path& run_dir, const Files::Path& state_dir);

  /// A file that cannot be parsed drains every router, because somebody must have asked for a
  /// drain.
  DrainList(Files& files, const Files::Path& run_dir, const Files::Path& state_dir);

  bool has(const vrrp::Settings& router) const;
  void add(const vrrp::Settings& router, bool persists);
  /// Also applies to routers that are added later.
  void add_all(bool persists);
  /// Ends the drain of every router but these.
  void keep_only(const std::vector<const vrrp::Settings*>& routers);
  /// Returns an error message if it fails.
  std::optional<std::string> save();
  /// Removes the run directory's file, and returns whether there was one.
  static bool remove(Files& files, const std::filesystem::path& run_dir);

 private:
  struct Selection {
    bool all = false;
    std::set<std::string> routers;

    bool operator==(const Selection&) const = default;
    bool is_empty() const { return !all && routers.empty(); }
    bool has(const vrrp::Settings& router) const;
    void add(const vrrp::Settings& router);
  };

  Selection load(const Files::Path& file) const;
  int write(const Files::Path& file, const Selection& selection) const;

  Files& files_;
  Files::Path file_;
  Files::Path persistent_file_;
  Selection until_reboot_;
  Selection persistent_;
  Selection saved_persistent_;
};

}  // namespace vx

// The [[check]] tables, and the `checks` key that refers to them.
#pragma once

#include <map>

#include "config/toml/auth_table.h"
#include "proto/health/settings.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

class CheckTables {
 public:
  /// Reads those of the file's top table.
  CheckTables(TableReader& top, const OptionalAuth& auth);

  /// The `checks` of a router or a group.
  std::vector<health::Tracked> read_tracked(TableReader& table);
  /// Returns the checks that some router tracks, and warns of the others.
  std::vector<health::Settings> used();
  /// Adds the keys of the `bfd` checks that some router tracks.
  void add_keys_to(BfdKeySets& sets);

 private:
  struct Known {
    TableReader table;
    health::Settings settings;
    health::Tracked tracked;  // The defaults, which a router may override.
    OptionalAuth auth;
    bool is_used = false;
  };

  std::vector<Known> checks_;
  std::map<std::string, size_t> by_name_;
};

/// Reports the settings that cannot go with offers of the role.
void check_offers(TableReader& table, const vrrp::Settings& router);
/// Warns of a router whose weights, whatever its checks say, leave the address where it is.
void check_weights(TableReader& table, const vrrp::Settings& router);

}  // namespace vx::config

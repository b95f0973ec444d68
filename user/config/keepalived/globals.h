// global_defs: the defaults of every instance.
#pragma once

#include <filesystem>

#include "config/keepalived/announcements.h"
#include "config/keepalived/daemon_settings.h"
#include "proto/base/address.h"

namespace vx::keepalived {

constexpr int64_t kDownTimerAdverts = 3;  // RFC 9568's Active_Down_Interval.

/// A value with the line that gave it.
template <typename Value>
struct Given {
  Value value;
  Origin origin;
};

struct Globals {
  int64_t version = 2;
  bool is_strict = false;
  bool has_v2_checksum = false;
  Scripts scripts;
  Announcements announcements;
  bool has_fifo = false;
  bool notifies_priority = false;
  std::optional<std::string> default_interface;
  std::string vmac_prefix = "vrrp";
  Given<int64_t> down_timer_adverts{kDownTimerAdverts};
  std::map<std::string, Item> link_up_delays;  // By interface.
  std::map<Family, Given<Address>> multicast_groups;
  /// The directories that define routing table names. A later directory overrides an earlier one.
  std::vector<std::filesystem::path> iproute_directories{"/usr/lib/iproute2", "/usr/share/iproute2",
                                                         "/etc/iproute2"};
};

Globals read_globals(Block& top, const Options& options, DaemonSettings& daemon, Remarks& remarks);

}  // namespace vx::keepalived

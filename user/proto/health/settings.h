// The configuration of a health check, and of a router's use of one. user/config validates both.
#pragma once

#include <string>
#include <vector>

#include "proto/base/address.h"
#include "proto/base/time.h"
#include "proto/health/http.h"

namespace vx::health {

enum class Kind : uint8_t { command, interface, file, process, tcp, bfd, ping, http };

/// These are also the configuration keys that select each kind.
constexpr std::array<std::string_view, 8> kKindNames{"command", "interface", "file", "process",
                                                     "tcp",     "bfd",       "ping", "http"};
constexpr std::string_view name_of(Kind kind) { return kKindNames.at(static_cast<size_t>(kind)); }

struct Settings {
  std::string name;
  Kind kind = Kind::command;

  std::vector<std::string> command;  // For a process: its name, and its first arguments.
  uint32_t quorum = 1;
  uint32_t quorum_max = UINT32_MAX;
  /// For BFD, empty means the interface whose subnet contains the neighbour. For a ping, it means
  /// the interface that the routes choose.
  std::string interface;
  std::string file;
  bool optional = false;           // A missing file counts as 0.
  std::optional<int32_t> initial;  // Written to the file at the start, if that is missing.
  bool overwrite = false;          // It is written even if the file exists.
  Socket tcp;
  HttpTarget http;
  Address neighbor;               // For BFD and for a ping.
  std::optional<Address> source;  // Of BFD.
  std::optional<Duration> bfd_idle_interval;
  Duration bfd_interval = 50ms;
  uint8_t bfd_multiplier = 3;

  Duration interval = 1s;
  Duration timeout = 1s;
  uint8_t rise = 2;
  uint8_t fall = 2;
  bool start_failed = false;
  std::string user;  // Empty for the daemon's.

  bool operator==(const Settings&) const = default;

  /// Interface and BFD checks are not polled. They are told of every change, and react at once.
  bool is_polled() const { return kind != Kind::interface && kind != Kind::bfd; }
  /// The other kinds are run by the daemon itself.
  bool needs_runner() const { return is_polled() && kind != Kind::ping && kind != Kind::http; }
};

/// What a check means to one router.
struct Tracked {
  static constexpr int kMaxWeight = 254;

  std::string name;
  /// With 0, a failing check puts the router in Fault, unless it `hands_over`. A positive weight is
  /// added to the priority while the check passes, and a negative weight while it fails.
  int weight = 0;
  bool invert = false;
  bool scaled = false;  // The weight is multiplied by the number in the check's file.
  /// A failing check makes the router offer its role to a healthy peer, and serve on if there is
  /// none.
  bool hands_over = false;

  bool operator==(const Tracked&) const = default;
};

}  // namespace vx::health

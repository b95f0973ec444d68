// The state that a router needs in order to continue in the next daemon.
#pragma once

#include "proto/vrrp/settings.h"
#include "proto/vrrp/transition.h"

namespace vx::vrrp {

struct Checkpoint {
  State state = State::initialize;  // Initialize is also saved for an Active that is shutting down.
  Address primary;
  std::optional<Candidate> active;
  std::optional<uint32_t> active_reflector;
  std::optional<Candidate> best_backup;
  ChecksumForm checksum = ChecksumForm::pseudo_header;
  uint64_t transitions = 0;
  /// The reflector is kept until then, for Backups that have not yet noticed that S-BFD is no
  /// longer offered.
  TimePoint reflects_until;
  bool is_quiet = false;
  bool holds_hooks = false;

  bool operator==(const Checkpoint&) const = default;
};

}  // namespace vx::vrrp

// What a router must know to carry on in another process.
#pragma once

#include "vrrp/settings.h"
#include "vrrp/transition.h"

namespace vx::vrrp {

struct Memory {
  State state = State::initialize;  // Also of an Active that is shutting down.
  Address primary;
  std::optional<Candidate> active;
  std::optional<uint32_t> active_reflector;
  std::optional<Candidate> best_backup;
  ChecksumForm checksum = ChecksumForm::pseudo_header;
  uint64_t transitions = 0;
  TimePoint reflects_until;  // For Backups that have not yet seen it give up S-BFD.

  bool operator==(const Memory&) const = default;
};

}  // namespace vx::vrrp

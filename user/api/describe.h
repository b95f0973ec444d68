// The parts of the status snapshot, as JSON.
#pragma once

#include <nlohmann/json.hpp>

#include <map>
#include <vector>

#include "instance/instance.h"
#include "notify/json.h"

namespace vx {

/// What the kernel said of BFD at one moment.
struct BfdFacts {
  TimePoint read_at;
  std::map<uint32_t, std::vector<Prober>> probers;
  bool pacer_runs = false;
  std::map<uint32_t, bfd::Margin> margins;  // By session.
};

/// Null without a cloud table.
Json describe_cloud(const Instance& router, const Clock& clock);
Json describe(const Check& check);
Json describe(const Interface& interface);
/// With `brief`, only the last of its transitions.
Json describe(const Instance& router, const Checks& checks, const BfdFacts& facts,
              const Clock& clock, bool brief);

}  // namespace vx

// How a run ends when something does not hold.
#pragma once

#include <string>
#include <string_view>

#include "sim/system/world.h"

namespace vx::sim {

/// `name` goes in front of the message.
void report_failures_as(std::string name, bool with_story);

/// Prints the message and ends the process. Nothing is unwound, because this may be running on the
/// stack of a simulated daemon.
[[noreturn]] void fail_run(const World& world, std::string_view message);

}  // namespace vx::sim

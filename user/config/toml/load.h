// From a text or flags to a validated configuration. Each returns nothing after an error.
#pragma once

#include <optional>
#include <string_view>

#include "config/config.h"
#include "config/diagnostics.h"
#include "config/host_probe.h"

namespace vx::config {

/// The one router that `run` takes from its flags.
struct RouterFlags {
  std::optional<std::string> interface;
  std::optional<int64_t> vrid;
  std::vector<std::string> addresses;
  std::optional<int64_t> priority;
  std::optional<std::string> detect;
  std::optional<std::string> bfd_interval;
};

std::optional<Config> load_text(std::string_view text, const HostProbe& exists,
                                Diagnostics& diagnostics);
std::optional<ArbiterConfig> load_arbiter_text(std::string_view text, const HostProbe& exists,
                                               Diagnostics& diagnostics);
std::string json_schema();
std::optional<Config> load_flags(const RouterFlags& flags, const HostProbe& exists,
                                 Diagnostics& diagnostics);

}  // namespace vx::config

// Writes the settings that the BPF programs need from the configuration as a whole.
#pragma once

#include "config/config.h"
#include "state/maps/bpf_object.h"

namespace vx {

/// New prefixes are added before old prefixes are removed, so a prober that both the old and the
/// new `sbfd_allow` admit is always answered.
void write_kernel_settings(const BpfObject& object, const config::Config& config);

}  // namespace vx

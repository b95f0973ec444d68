// What the kernel programs need of the configuration as a whole.
#pragma once

#include "config/config.h"
#include "offload/object.h"

namespace vx::offload {

/// A prober that both the old and the new `sbfd_allow` admit is answered throughout.
void set_switches(const Object& object, const config::Config& config);

}  // namespace vx::offload

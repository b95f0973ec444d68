// Plays one schedule of faults twice, with our detectors and with plain VRRP. Wherever plain VRRP
// ends up serving the client, so must we: under the faults that last, and once all faults have
// ended.
//
// Plain VRRP also serves by luck, as when the better of two Actives happens to announce last. So it
// counts only where it serves however the same faults are timed.
#pragma once

#include <cstdint>
#include <string>

namespace vx::sim {

/// Returns the stories of both runs. A run that breaks the promise ends the process.
std::string compare_with_plain_vrrp(uint32_t seed);

}  // namespace vx::sim

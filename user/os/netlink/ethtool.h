// Interface queries and changes that need an ioctl.
#pragma once

#include <string>

namespace vx::os {

/// Empty if the interface does not say.
std::string driver_of(const std::string& interface);
bool is_wireless(const std::string& interface);
void turn_gro_on(const std::string& interface);

}  // namespace vx::os

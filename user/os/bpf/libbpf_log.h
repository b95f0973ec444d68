// libbpf's warnings, which include the kernel's own explanations of a failure.
#pragma once

#include <string>

namespace vx::os {

/// Stores the warnings from now on, instead of printing them.
void capture_libbpf_warnings();
/// Returns the warnings since the last call.
std::string take_libbpf_warnings();

}  // namespace vx::os

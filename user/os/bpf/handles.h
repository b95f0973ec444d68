// Wraps descriptors as the maps and programs of sys/bpf.h.
#pragma once

#include <memory>

#include "os/fd.h"
#include "sys/bpf.h"

namespace vx::os {

/// Null if `fd` is not a map.
std::shared_ptr<BpfMap> make_map(Fd fd);
/// Returns an empty program if `fd` is not a program.
BpfProgram make_program(Fd fd);

// Both work only on objects made by the functions above. An empty program gives -1.
int fd_of(const BpfMap& map);
int fd_of(const BpfProgram& program);

}  // namespace vx::os

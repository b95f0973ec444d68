// What the libFuzzer targets share.
#pragma once

#include <cstdlib>

#include "proto/base/bytes.h"

namespace vx::fuzz {

inline void require(bool holds) {
  if (!holds) std::abort();
}

}  // namespace vx::fuzz

/// Makes `run`, which takes a ByteView, the entry point. Each target's has a name of its own, so
/// that they can be linted together; the linker gives it libFuzzer's.
#define VX_FUZZ(name, run)                                       \
  extern "C" int fuzz_##name(const uint8_t* data, size_t size) { \
    run({data, size});                                           \
    return 0;                                                    \
  }

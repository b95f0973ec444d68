// What the libFuzzer targets share.
#pragma once

#include <cstdlib>

#include "base/bytes.h"

namespace vx::fuzz {

inline void require(bool holds) {
  if (!holds) std::abort();
}

}  // namespace vx::fuzz

/// Defines the entry point. The body gets `input`. Each name is its own, so that the targets can
/// be read together; the linker gives it libFuzzer's.
#define VX_FUZZ(name)                                            \
  static void run_##name(vx::ByteView input);                    \
  extern "C" int fuzz_##name(const uint8_t* data, size_t size) { \
    run_##name({data, size});                                    \
    return 0;                                                    \
  }                                                              \
  static void run_##name(vx::ByteView input)

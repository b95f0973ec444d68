// Pipes, and the argument lists of other programs.
#pragma once

#include <fcntl.h>

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "os/fd.h"
#include "sys/error.h"

namespace vx::os {

struct Pipe {
  Fd reader;
  Fd writer;
};

/// Neither end survives an exec. `action` is for the error.
inline Pipe make_pipe(std::string_view action) {
  std::array<int, 2> ends{};
  checked(pipe2(ends.data(), O_CLOEXEC), action);
  return {Fd(ends[0]), Fd(ends[1])};
}

/// Returns the texts in the form that exec takes, with a null pointer at the end.
inline std::vector<char*> pointers_to(std::vector<std::string>& texts) {
  std::vector<char*> pointers;
  pointers.reserve(texts.size() + 1);
  for (std::string& text : texts) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

}  // namespace vx::os

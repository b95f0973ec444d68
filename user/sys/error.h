// Errors whose text is meant for the operator: the cause and, where there is one, the fix.
#pragma once

#include <fmt/format.h>

#include <cerrno>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>

namespace vx {

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline std::string error_text(int code) { return std::generic_category().message(code); }

/// "cannot `action`: the reason for `code`; `fix`".
inline Error system_error(std::string_view action, int code, std::string_view fix = {}) {
  return Error{
      fmt::format("cannot {}: {}{}{}", action, error_text(code), fix.empty() ? "" : "; ", fix)};
}

/// Passes on the result of a system call, or throws if it failed.
template <typename Result>
Result checked(Result result, std::string_view action) {
  if (result < 0) throw system_error(action, errno);
  return result;
}

}  // namespace vx

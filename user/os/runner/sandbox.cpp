#include "os/runner/sandbox.h"

#include <sys/prctl.h>

#include <algorithm>
#include <array>
#include <cstdlib>

namespace vx::os {
namespace {

// What the C library, sudo and snapd's launcher say when the sandbox stops them.
constexpr std::array<std::string_view, 6> kRefusals{
    "Operation not permitted", "Permission denied", "Read-only file system",
    "no new privileges",       "snap-confine",      "/snap/"};

// systemd gives every service INVOCATION_ID. The runner never sets no_new_privs on itself, so if
// that is set, the unit's sandbox set it.
bool is_sandboxed() {
  return secure_getenv("INVOCATION_ID") && prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) == 1;
}

}  // namespace

std::string_view sandbox_note(const Job& job, std::string_view output) {
  const auto is_said = [&](std::string_view refusal) {
    return output.find(refusal) != std::string_view::npos;
  };
  // A hook's output goes straight to the log and cannot be searched, so any failed hook gets the
  // hint. A check that fails without any of these messages has probably just found a fault.
  const bool is_suspect = job.is_hook || job.words.front().starts_with("/snap/") ||
                          std::ranges::any_of(kRefusals, is_said);
  if (!is_suspect || !is_sandboxed()) return {};
  return " (it ran in the systemd unit's sandbox; see \"The sandbox\" in install.md)";
}

}  // namespace vx::os

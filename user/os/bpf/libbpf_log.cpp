#include "os/bpf/libbpf_log.h"

#include <bpf/libbpf.h>

#include <cstdarg>
#include <cstdio>
#include <utility>

#include "os/fd.h"

namespace vx::os {
namespace {

constexpr size_t kWarningsKept = 2048;

std::string& libbpf_warnings() {
  static std::string warnings;
  return warnings;
}

// Keeps the end, which is where a verifier log gives its reason.
[[gnu::format(printf, 2, 0)]] int keep_warning(libbpf_print_level level, const char* format,
                                               va_list arguments) {
  char* text = nullptr;
  if (level != LIBBPF_WARN || vasprintf(&text, format, arguments) < 0) return 0;
  const Owned<char, free> owner(text);
  std::string& warnings = libbpf_warnings();
  warnings += text;
  if (warnings.size() > kWarningsKept) warnings.erase(0, warnings.size() - kWarningsKept);
  return 0;
}

}  // namespace

void capture_libbpf_warnings() { libbpf_set_print(keep_warning); }

std::string take_libbpf_warnings() { return std::exchange(libbpf_warnings(), {}); }

}  // namespace vx::os

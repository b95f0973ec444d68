#include "sim/system/fiber.h"

#include <cxxabi.h>
#include <ucontext.h>

#include <cstring>
#include <utility>

namespace vx::sim {
namespace {

constexpr size_t kStackSize = 512 << 10;

Fiber*& resumed() {
  static Fiber* fiber = nullptr;
  return fiber;
}

// The C++ runtime keeps the exceptions that are being handled for each thread, in a pointer and a
// count (Itanium C++ ABI, section 2.2.2). A fiber may suspend inside a `catch`, so each has its
// own.
void swap_exceptions(std::array<void*, 2>& saved) {
  std::array<void*, 2> current{};
  void* runtime = abi::__cxa_get_globals();
  std::memcpy(static_cast<void*>(current.data()), runtime, sizeof(current));
  std::memcpy(runtime, static_cast<void*>(saved.data()), sizeof(saved));
  saved = current;
}

}  // namespace

Fiber::Fiber(std::function<void()> body)
    // NOLINTNEXTLINE(modernize-avoid-c-arrays)
    : body_(std::move(body)), stack_(std::make_unique_for_overwrite<std::byte[]>(kStackSize)) {}

void Fiber::enter() { resumed()->body_(); }

// swapcontext makes a system call each time, so a context is used only to get onto the new stack.
// NOLINTBEGIN(cert-err52-cpp): no frame is left for good, so no destructor is skipped
void Fiber::resume() {
  resumed() = this;
  swap_exceptions(exceptions_);
  if (_setjmp(caller_) == 0) {
    if (std::exchange(has_started_, true)) _longjmp(own_, 1);
    ucontext_t start{};
    if (getcontext(&start) != 0) std::abort();
    start.uc_stack = {.ss_sp = stack_.get(), .ss_size = kStackSize};
    makecontext(&start, enter, 0);
    setcontext(&start);
  }
  swap_exceptions(exceptions_);
}

void Fiber::suspend() {
  if (_setjmp(own_) == 0) _longjmp(caller_, 1);
}
// NOLINTEND(cert-err52-cpp)

}  // namespace vx::sim

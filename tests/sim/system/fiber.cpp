#include "sim/system/fiber.h"

#include <cxxabi.h>

#include <cstring>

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
    : body_(std::move(body)), stack_(std::make_unique_for_overwrite<std::byte[]>(kStackSize)) {
  if (getcontext(&own_) != 0) std::abort();
  own_.uc_stack = {.ss_sp = stack_.get(), .ss_size = kStackSize};
  makecontext(&own_, enter, 0);
}

void Fiber::enter() { resumed()->body_(); }

void Fiber::resume() {
  resumed() = this;
  swap_exceptions(exceptions_);
  swapcontext(&caller_, &own_);
  swap_exceptions(exceptions_);
}

void Fiber::suspend() { swapcontext(&own_, &caller_); }

}  // namespace vx::sim

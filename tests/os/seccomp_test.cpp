// The filter, in a child process.

#include "os/process/seccomp.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>

namespace vx::os {
namespace {

[[noreturn]] void count_what_gets_through() {
  restrict_system_calls();
  int passed = 0;
  const auto expect_refusal = [&](long result) {
    passed += result == -1 && errno == EPERM ? 0 : 1;
  };
  expect_refusal(execl("/bin/false", "false", nullptr));
  expect_refusal(open("/dev/null", O_WRONLY | O_CLOEXEC));
  expect_refusal(socket(AF_UNIX, SOCK_STREAM, 0));
  expect_refusal(kill(getppid(), 0));
  expect_refusal(unlink("/nonexistent"));
  expect_refusal(fork());
  _exit(open("/dev/null", O_RDONLY | O_CLOEXEC) < 0 ? 100 : passed);
}

TEST(SeccompDeathTest, RefusesProgramsProcessesAndChangesToFiles) {
  EXPECT_EXIT(count_what_gets_through(), testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace vx::os

#include <gmock/gmock.h>

#include <algorithm>
#include <sstream>
#include <string>
#include <vector>

#include "os/process/stderr_log.h"

namespace vx {
namespace {

struct Logged {
  std::vector<int> numbers;
  uint64_t lost = 0;
};

/// Logs the numbers below `count` in one batch, while nothing reads the queue.
Logged log_in_a_batch(int count) {
  testing::internal::CaptureStderr();
  Logged logged;
  {
    os::LogQueue queue;
    {
      const Log::Batch batch(queue);
      for (int number = 0; number < count; number++) log_info("line", std::to_string(number));
    }
    logged.lost = queue.lost_lines();
  }
  std::istringstream lines(testing::internal::GetCapturedStderr());
  for (std::string time, subject, text; lines >> time >> subject && std::getline(lines, text);) {
    if (subject == "line:") logged.numbers.push_back(std::stoi(text));
  }
  return logged;
}

TEST(LogQueue, ABatchKeepsEveryLineInOrder) {
  const Logged logged = log_in_a_batch(500);
  EXPECT_EQ(logged.numbers.size(), 500);
  EXPECT_TRUE(std::ranges::is_sorted(logged.numbers));
  EXPECT_EQ(logged.lost, 0);
}

TEST(LogQueue, EachLineOfABatchThatDoesNotFitIsCounted) {
  const Logged logged = log_in_a_batch(50'000);
  EXPECT_GT(logged.lost, 0);
  EXPECT_EQ(logged.numbers.size() + logged.lost, 50'000);
}

}  // namespace
}  // namespace vx

#include <gmock/gmock.h>

#include <string>
#include <thread>

#include "os/epoll_poller.h"
#include "os/linux_clock.h"
#include "sys/loop.h"

namespace vx {
namespace {

using Rank = Loop::Task::Rank;

class LoopTest : public testing::Test {
 protected:
  Loop::Callback noting(char name) {
    return [this, name] { done += name; };
  }
  void run_until_done(size_t count) {
    while (done.size() < count) loop.turn();
  }

  os::LinuxClock clock;
  os::EpollPoller poller;
  Loop loop{clock, poller};
  std::string done;
};

TEST_F(LoopTest, UrgentTasksGoFirstAndOthersInTheOrderOfPosting) {
  Loop::Task a(loop, noting('a'));
  Loop::Task b(loop, noting('b'));
  Loop::Task c(loop, noting('c'));
  a.post();
  b.post();
  a.post();
  c.post(Rank::urgent);
  run_until_done(3);
  EXPECT_EQ(done, "cab");
}

TEST_F(LoopTest, PostingAgainRaisesATasksRankButNeverLowersIt) {
  Loop::Task a(loop, noting('a'));
  Loop::Task b(loop, noting('b'));
  a.post();
  b.post();
  b.post(Rank::urgent);
  b.post();
  run_until_done(2);
  EXPECT_EQ(done, "ba");
}

TEST_F(LoopTest, ATaskThatIsDestroyedDoesNotRun) {
  Loop::Task(loop, noting('a')).post(Rank::urgent);
  Loop::Task b(loop, noting('b'));
  b.post();
  run_until_done(1);
  EXPECT_EQ(done, "b");
}

TEST_F(LoopTest, ATimerComesBetweenTasksOnceTheyHaveUsedTheirSlice) {
  Loop::Timer timer(loop, noting('t'));
  Loop::Task slow(loop, [&] {
    timer.set(std::chrono::steady_clock::now());
    std::this_thread::sleep_for(5ms);
  });
  Loop::Task next(loop, noting('c'));
  slow.post(Rank::urgent);
  next.post(Rank::urgent);
  run_until_done(2);
  EXPECT_EQ(done, "tc");
}

TEST_F(LoopTest, StayingAwakeFiresNoTimerEarly) {
  const TimePoint due = std::chrono::steady_clock::now() + 900us;
  Loop::Timer timer(loop,
                    [&] { done += std::chrono::steady_clock::now() < due ? "early" : "due"; });
  timer.set(due);
  loop.stay_awake_for(due);
  run_until_done(1);
  EXPECT_EQ(done, "due");
}

}  // namespace
}  // namespace vx

#include "sys/timer_queue.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <map>
#include <random>

namespace vx {
namespace {

TEST(TimerQueue, AgreesWithASortedListThroughAnyChanges) {
  using Id = TimerQueue<int>::Id;
  TimerQueue<int> queue;
  std::array<int, 50> owners{};
  std::map<int*, Id> ids;
  for (int& owner : owners) ids[&owner] = queue.add(owner);
  std::multimap<TimePoint, int*> model;
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same steps at every run
  for (int step = 0; step < 20000; step++) {
    int* owner = &owners.at(random() % owners.size());
    const TimePoint time(Duration(random() % 20));
    const auto known = std::ranges::find_if(model, [&](auto& e) { return e.second == owner; });
    const auto action = random() % 8;
    if (action == 0) {
      const bool has_come = !model.empty() && model.begin()->first <= time;
      ASSERT_EQ(queue.take_due(time), has_come ? model.extract(model.begin()).mapped() : nullptr);
    } else if (action == 1) {
      if (known != model.end()) model.erase(known);
      queue.remove(ids[owner]);
      ids[owner] = queue.add(*owner);
    } else {
      queue.set(ids[owner], time);
      if (known != model.end() && known->first == time) continue;
      if (known != model.end()) model.erase(known);
      model.emplace(time, owner);
    }
    ASSERT_EQ(queue.next(), model.empty() ? std::nullopt : Deadline(model.begin()->first));
  }
}

}  // namespace
}  // namespace vx

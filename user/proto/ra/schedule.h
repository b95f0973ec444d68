// When an Active sends Router Advertisements (RFC 4861 sections 6.2.4 and 6.2.6).
#pragma once

#include <map>
#include <random>

#include "proto/ra/message.h"

namespace vx::ra {

class Schedule {
 public:
  /// Further solicitations share one answer to all nodes.
  static constexpr size_t kMostWaiting = 16;

  Schedule(Duration longest_interval, uint32_t seed) : longest_(longest_interval), random_(seed) {}

  /// Does nothing if it has started already.
  void start(TimePoint now);
  /// Sends no final advertisement with a lifetime of zero, because another host takes the virtual
  /// router over.
  void stop();
  void solicited(const Solicitation& asker, TimePoint now);
  /// Returns the recipients of the advertisements that are due. An entry with no MAC means all
  /// nodes.
  std::vector<Solicitation> expire(TimePoint now);
  Deadline deadline() const;

 private:
  Duration between(Duration least, Duration most);

  Duration longest_;
  std::minstd_rand random_;
  Deadline to_all_at_;
  TimePoint quiet_until_ = TimePoint::min();
  bool answering_all_ = false;
  int sent_ = 0;
  std::multimap<TimePoint, Solicitation> waiting_;
};

}  // namespace vx::ra

// What must hold after every event and before every system call of every daemon, judged by what a
// client would find.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "sim/cluster/cluster.h"

namespace vx::sim {

class Invariants : Immovable {
 public:
  explicit Invariants(Cluster& cluster);

  /// Fails the run if one is broken.
  void check();

  /// Until `expect_nothing`, no router changes state, and the client is served without a pause by
  /// the hosts that serve it now.
  void expect_no_change();
  /// Until `expect_nothing`, some host answers for every address at every instant.
  void expect_no_gap() { expects_no_gap_ = true; }
  void expect_nothing();

  /// While a host lacks the arbiter, two may own an address for a moment, as in plain VRRP.
  void set_arbitrated(bool is_arbitrated) { is_arbitrated_ = is_arbitrated; }
  /// Whether `drain` has succeeded on the host, and no `resume` has been sent since.
  void set_drained(size_t host, bool is_drained) { is_drained_[host] = is_drained; }

 private:
  /// A condition that may hold for a while, but not for long.
  struct Transient {
    Deadline since;

    bool has_lasted(bool holds, Duration longest, TimePoint now) {
      since = holds ? Deadline(since.value_or(now)) : std::nullopt;
      return since && now > *since + longest;
    }
  };

  /// The latest owner of a router that has an arbiter.
  struct Tenure {
    size_t host = 0;
    uint64_t epoch = 0;
    TimePoint began_at;
  };

  void check_expectations();
  void check_sole_owner(size_t router, TimePoint now);
  void check_epoch(const ClusterHost& host, size_t router, TimePoint now);
  void check_one_owner(size_t router, TimePoint now);
  void check_host(const ClusterHost& host, TimePoint now);
  void check_kept_addresses(const ClusterHost& host);
  void check_group(const ClusterHost& host, bool is_well, TimePoint now);
  [[noreturn]] void fail(size_t host, size_t router, std::string_view what) const;

  Cluster& cluster_;
  TimePoint checked_at_;
  std::optional<std::vector<size_t>> servers_;
  uint64_t transitions_ = 0;
  bool expects_no_gap_ = false;
  bool is_arbitrated_;
  std::vector<Tenure> tenures_;  // By router.
  std::vector<bool> is_drained_;
  std::vector<Transient> two_owners_;                 // By router.
  std::vector<std::vector<Transient>> serves_unfit_;  // By host and router, as is the next.
  std::vector<std::vector<bool>> answered_;
  std::vector<Transient> split_group_;  // By host, as is the next.
  std::vector<bool> check_passed_;
  std::vector<bool> has_always_kept_;
};

}  // namespace vx::sim

// A simulated host: the real routers, detectors and BFD state machines, over a stand-in kernel.
#pragma once

#include <list>

#include "proto/detect/pools.h"
#include "proto/vrrp/router.h"
#include "sim/protocol/kernel.h"

namespace vx::sim {

class Machine;

/// One router on a machine, and a record of all it did.
class Node final : public vrrp::Host {
 public:
  /// With a `memory` it carries on.
  Node(Medium& medium, Machine& on, vrrp::Settings with,
       const std::optional<vrrp::Checkpoint>& checkpoint = {});

  /// As a reload does.
  void reconfigure(const std::function<void(vrrp::Settings&)>& change);

  /// As a health check with no weight does.
  void fail_check();
  void pass_check();

  void ask_for_address() override { questions++; }
  bool may_take() override { return !barred; }
  std::optional<std::string> take() override;
  void serve_until(TimePoint lease_end) override;
  void release() override { holds = false; }
  void send(const vrrp::Advert& advert) override;
  void announce() override;
  bool is_hurried() const override { return is_busy; }
  void report(const vrrp::Transition& transition) override;
  void warn(const std::string& text) override { log.push_back(text); }
  void wake_at(Deadline deadline) override { alarm.set(deadline); }

  vrrp::State state() const { return router.election().state(); }
  /// Whether its kernel answers for the addresses.
  bool serves() const { return holds && medium_.now() < lease_end_; }
  /// As status has it.
  bool is_protected() const;

  Machine& machine;
  vrrp::Settings settings;
  Agenda::Timer alarm;
  vrrp::Router router{settings, *this};
  std::unique_ptr<detect::Policy> detector;

  std::optional<std::string> refusal;  // What take() answers.
  bool barred = false;
  bool is_busy = false;  // Then it is for the test to call catch_up.
  bool holds = false;
  size_t questions = 0;
  std::vector<std::string> calls;
  std::vector<std::string> log;
  std::vector<vrrp::Advert> sent;
  std::vector<TimePoint> announcements;
  std::vector<vrrp::Transition> transitions;

 private:
  Medium& medium_;
  TimePoint lease_end_;
};

class Machine final : public Kernel {
 public:
  Machine(Medium& medium, const Address& own);

  void receive(const Frame& frame);
  /// The daemon is stopped or dead, and its kernel carries on.
  void freeze();
  void thaw();
  /// A new process adopts what the frozen one left. Pointers to the nodes stay valid.
  void restart();
  bool is_frozen() const { return frozen_at_.has_value(); }

  void settle_soon() override { settle_timer_.set(wire_.now()); }

  bool connected = true;

 private:
  void notify(uint32_t id) override;
  void read(const Frame& frame, TimePoint arrived);
  void check();

  Medium& wire_;
  Deadline frozen_at_;
  std::vector<std::pair<Frame, TimePoint>> unread_;  // With the time of arrival.
  Agenda::Timer settle_timer_;
  Agenda::Timer check_timer_;

 public:
  std::unique_ptr<detect::Pools> pools;
  std::list<Node> nodes;  // Last, because their detectors use all of the above to the end.
};

}  // namespace vx::sim

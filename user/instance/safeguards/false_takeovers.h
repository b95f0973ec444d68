// Finds out whether a takeover that was reverted had been false, and damps a router whose takeovers
// keep being so. A takeover was false if the Active that it replaced went on hearing its clients.
// Only that Active can know, so it is asked.
#pragma once

#include <optional>
#include <string>

#include "instance/safeguards/peer_channel.h"
#include "proto/vrrp/damping.h"

namespace vx {

class FalseTakeovers : Immovable {
 public:
  FalseTakeovers(Loop& loop, const vrrp::Settings& settings, const PeerChannel& channel)
      : loop_(loop), settings_(settings), channel_(channel), timer_(loop, [this] { ask(); }) {}

  /// Each verdict of the detector must be noted, because it may lead to a takeover.
  void note_verdict(const vrrp::Loss& loss) { verdict_ = loss; }
  void reverted(const vrrp::Provisional& takeover);
  void receive(const Address& from, vrrp::Evidence evidence);

  uint64_t count() const { return count_; }
  /// What the detection time is multiplied by.
  int damping(TimePoint now) const { return damping_.factor(now); }
  std::optional<std::string> warning(TimePoint now) const;

 private:
  struct Case {
    Address active;
    vrrp::Loss loss;
    Duration lasted{};
    int inquiries = 0;
  };

  void ask();
  void decide(vrrp::Evidence evidence);

  Loop& loop_;
  const vrrp::Settings& settings_;
  const PeerChannel& channel_;
  vrrp::Loss verdict_;
  std::optional<Case> open_;
  uint64_t count_ = 0;
  vrrp::Damping damping_;
  Loop::Timer timer_;
};

}  // namespace vx

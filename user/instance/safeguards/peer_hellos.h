// Exchanges hellos with a router's peers, and warns of settings that should be the same on both
// hosts but are not. A Backup starts the exchange when it begins to follow an Active, and either
// end starts it when its own hello changes.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "instance/safeguards/peer_channel.h"

namespace vx {

class PeerHellos : Immovable {
 public:
  PeerHellos(Loop& loop, const vrrp::Settings& settings, const vrrp::Election& election,
             const PeerChannel& channel, std::function<vrrp::Hello()> own);

  /// This router's own hello may have changed.
  void review_own();
  /// Call this whenever the router may have a new Active, or none.
  void follow_active();
  void receive(const vrrp::PeerMessage& message, const vrrp::Hello& hello);

  /// Null until the Active has sent one.
  const vrrp::Hello* of_active() const;
  std::vector<std::string> warnings(TimePoint now) const;

 private:
  struct Heard {
    vrrp::Hello hello;
    TimePoint at;
  };

  void send_request();
  void log_new_warnings();

  Loop& loop_;
  const vrrp::Settings& settings_;
  const vrrp::Election& election_;
  const PeerChannel& channel_;
  std::function<vrrp::Hello()> own_;
  std::optional<vrrp::Hello> reviewed_;
  std::optional<Address> active_;
  std::map<Address, Heard> peers_;
  int requests_left_ = 0;
  std::vector<std::string> logged_;
  Notices notices_;
  Loop::Timer timer_;
};

}  // namespace vx

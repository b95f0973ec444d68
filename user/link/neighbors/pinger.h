// Sends ICMP echo requests for the whole daemon, and hands each reply to whoever asked. One socket
// serves them all, because a raw socket gets a copy of every reply that reaches the host.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "sys/loop.h"
#include "sys/net/sockets.h"
#include "sys/random.h"

namespace vx {

class Pinger : Immovable {
 public:
  class Target : Immovable {
   public:
    /// `pinger` must outlive this.
    Target(Pinger& pinger, const Address& address, Loop::Callback on_reply);
    ~Target() { pinger_.targets_.erase(id_); }

    /// With an `ifindex` of 0 the routes choose the interface. Returns 0 or an errno.
    int send(uint32_t ifindex);
    /// Replies to the requests sent so far will be ignored.
    void forget_requests() { first_wanted_ = sent_; }

   private:
    friend Pinger;

    Pinger& pinger_;
    Address address_;
    Loop::Callback on_reply_;
    uint32_t id_ = 0;
    uint32_t sent_ = 0;
    uint32_t first_wanted_ = 0;
  };

  Pinger(Loop& loop, Random& random, Sockets& sockets)
      : loop_(loop), random_(random), sockets_(sockets) {}

 private:
  struct Channel {
    Channel(Pinger& pinger, Family family);

    std::unique_ptr<EchoSocket> socket;
    Loop::Watch watch;
  };

  void receive(Family family, ByteView message) const;

  Loop& loop_;
  Random& random_;
  Sockets& sockets_;
  std::map<Family, Channel> channels_;
  std::map<uint32_t, Target*> targets_;
};

}  // namespace vx

// The controller's half of the pacer (bpf/pacer.h): its veth pair, its shaper and its token.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "state/maps/bpf_object.h"
#include "sys/net/netlink.h"
#include "sys/net/sockets.h"
#include "sys/net/traffic_control.h"

namespace vx {

class Pacer : Immovable {
 public:
  static constexpr const char* kShaperName = "vrrp-xdp0";
  static constexpr const char* kProgramName = "vrrp-xdp1";

  /// The shaper's end gets `run_dir` as its alias. If the maps were adopted, the earlier daemon's
  /// pacer goes on sending until `repair` is called.
  Pacer(Netlink& netlink, TrafficControl& tc, Sockets& sockets, const BpfObject& object,
        std::filesystem::path run_dir);
  ~Pacer() { remove(); }

  /// Creates whatever is missing, and attaches this daemon's programs. Returns true if the token
  /// must have been lost.
  bool repair();
  /// The pacer stops when its lease ends, so that a Backup whose daemon has died does not look
  /// alive.
  void renew(TimePoint lease_end);
  /// Sends a new token. The pacer drops it if the previous token is still circling.
  void send_token();
  /// Whether a token has come round lately. No token circles while there is nothing to send.
  bool is_running(TimePoint now) const;

 private:
  struct Pair {
    Link shaper;
    Link program;
  };

  std::optional<Pair> find_pair() const;
  Pair make_pair();
  /// Returns true if the token must have been lost.
  bool set_up(const Pair& pair);
  void remove();

  Netlink& netlink_;
  TrafficControl& tc_;
  Sockets& sockets_;
  const BpfObject& object_;
  std::filesystem::path run_dir_;
  uint32_t shaper_ifindex_ = 0;
  bool has_set_shape_ = false;
  std::unique_ptr<FrameSocket> socket_;
  TimePoint lease_end_;
  uint64_t generation_;
};

}  // namespace vx

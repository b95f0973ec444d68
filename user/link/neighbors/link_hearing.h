// Finds out whether a link still hears the LAN. While anyone wants to know, it asks the peers, the
// reference hosts and the most recent neighbours by ARP or ND, and has the kernel note every frame
// that is meant for this host. One answer or one such frame is enough.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "link/neighbors/heard_record.h"
#include "link/neighbors/neighbor_io.h"

namespace vx {

class LinkHearing : Immovable {
 public:
  LinkHearing(Loop& loop, Netlink& netlink, const LinkCache& links, NeighborIo& io,
              const BpfObject& object, uint32_t ifindex);

  /// Starts a new test, unless one is under way. `on_result` is told the result and each later
  /// change, and is called at once if the link is known to be deaf. While it is deaf, the questions
  /// are repeated every `pace`.
  [[nodiscard]] ListenerHandle watch(Duration pace, std::function<void(bool is_deaf)> on_result);
  /// Names a host that is known to be out on the LAN, such as a peer.
  void add_witness(const Address& address);
  /// A peer message shows where the LAN is, on a bridge that also has guests.
  void note_peer(const Address& address, const Mac& mac);
  /// A frame has come from this MAC.
  void heard(const Mac& sender);
  /// Whether a client was served in about the last second.
  bool has_clients();

  /// Answers a peer that took over after a silence that began at `start`.
  vrrp::Evidence judge(TimePoint start, const vrrp::Inquiry& inquiry) const;

  /// Called for each round of questions, so that others can add theirs.
  Listeners<> rounds;

 private:
  enum class Phase : uint8_t { idle, testing, hearing, deaf };

  void step();
  void begin_test();
  void ask();
  void enter(Phase phase);
  bool has_kernel_heard() const;
  std::optional<uint32_t> bridge_port_of(const Mac& mac) const;
  bool is_from_lan(const Mac& sender) const;

  Loop& loop_;
  Netlink& netlink_;
  const LinkCache& links_;
  NeighborIo& io_;
  uint32_t ifindex_;
  HeardRecord record_;

  Listeners<bool> watchers_;
  Duration pace_{};
  Phase phase_ = Phase::idle;
  TimePoint since_;  // Only frames from then on count.
  int rounds_ = 0;
  TimePoint asked_at_;
  std::deque<Address> witnesses_;
  std::vector<Neighbor> neighbors_;
  std::optional<Mac> peer_mac_;
  std::optional<uint32_t> peer_port_;
  bool has_clients_ = false;
  TimePoint clients_read_at_;
  ListenerHandle answers_;
  Loop::Timer timer_;
};

}  // namespace vx

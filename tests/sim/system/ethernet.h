// One LAN: a learning switch, the hosts on its ports, a client that remembers announcements, and a
// reference host. Host N is on port N of every LAN, with addresses that end in N + 1.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "proto/base/address.h"
#include "sim/system/world.h"
#include "sys/ownership.h"

namespace vx::sim {

Address own_address(size_t lan, size_t host, Family family);
size_t lan_of(const Address& own);
Mac own_mac(size_t lan, size_t host);
/// The host's answer, if the frame is ARP or ND that asks for its own address.
std::optional<Bytes> answer_neighbor(size_t lan, size_t host, ByteView frame);

class Ethernet : Immovable {
 public:
  // The ports of the two bystanders. Both answer ARP and ND for their own addresses.
  static constexpr size_t kReference = 97;
  static constexpr size_t kClient = 98;

  Ethernet(World& world, size_t number, size_t hosts)
      : ports(hosts), world_(world), number_(number) {}

  void send(size_t from, ByteView frame);
  /// Where the switch would send the client's frame for this MAC. Nothing if it would flood it.
  std::optional<size_t> port_of(const Mac& mac) const;
  /// No frame is lost, late or blocked.
  bool is_sound() const;
  void end_faults();

  struct Port {
    std::function<void(ByteView frame)> receive;
    // The host keeps its carrier in all of these.
    bool is_cut = false;
    bool is_deaf = false;
    bool is_mute = false;
    bool is_cut_from_bystanders = false;

    bool serves_bystanders() const {
      return !is_cut && !is_deaf && !is_mute && !is_cut_from_bystanders;
    }
  };
  std::vector<Port> ports;

  // Faults between the hosts, which spare the bystanders.
  int loss_percent = 0;
  int duplicate_percent = 0;  // Of the messages about leases. The copy may come much later.
  Duration jitter{};          // Frames can overtake each other by this much.
  std::set<std::pair<size_t, size_t>> deaf;  // The first host does not hear the second.
  bool blocks_adverts = false;
  bool blocks_bfd = false;

  std::function<void(ByteView frame)> on_host_frame;
  int reference_loss_percent = 0;
  std::map<Address, Mac> client_cache;
  uint64_t changes = 0;  // Grows when the switch or the client learns something new.

 private:
  void carry(bool is_from_host, size_t to, ByteView frame);
  bool passes(size_t from, size_t to, ByteView frame);
  void overhear(ByteView frame);
  void answer(size_t bystander, ByteView frame);

  World& world_;
  size_t number_;
  std::map<Mac, size_t> learnt_;
};

}  // namespace vx::sim

// The interfaces to the daemon's sockets. None of the sockets ever blocks.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "proto/arbiter/path.h"
#include "proto/wire/ip.h"
#include "sys/bpf.h"

namespace vx {

/// Sends whole Ethernet frames on one interface.
class FrameSocket : Immovable {
 public:
  virtual ~FrameSocket() = default;

  /// Returns 0 or an errno.
  virtual int send(ByteView frame) const = 0;
  virtual void set_priority(uint32_t priority) = 0;
  /// Makes the interface pass up frames for `mac`, or for every MAC if `mac` is empty, for as long
  /// as the socket is open.
  virtual void listen_to(const std::optional<Mac>& mac) = 0;
  virtual void stop_listening_to(const std::optional<Mac>& mac) = 0;
};

/// Reads packets of one kind at the link layer, before the firewall and the IP stack's checks.
class PacketTap : Immovable {
 public:
  using Reader = std::function<void(ByteView packet, const Mac& sender)>;

  virtual ~PacketTap() = default;

  virtual int fd() const = 0;
  /// Hands over the packets that are waiting, unchecked, up to a bound. False if the kernel has had
  /// to drop some.
  virtual bool drain(const Reader& read) = 0;
};

/// Sends VRRP packets through the IP stack, which routes them and resolves the neighbour. It also
/// joins VRRP's multicast group, and keeps the stack from answering "protocol unreachable".
class RawSocket : Immovable {
 public:
  virtual ~RawSocket() = default;

  /// Returns 0 or an errno.
  virtual int send(const wire::IpHeader& header, ByteView payload) const = 0;
  virtual void set_priority(uint32_t priority) = 0;
};

/// Sends ICMP echo requests through the IP stack, and reads the replies.
class EchoSocket : Immovable {
 public:
  virtual ~EchoSocket() = default;

  virtual int fd() const = 0;
  /// With an `ifindex` of 0 the routes choose the interface. Returns 0 or an errno.
  virtual int send(const Address& to, uint32_t ifindex, ByteView message) const = 0;
  /// Hands over the start of each ICMP message that is waiting, up to a bound.
  virtual void drain(const std::function<void(ByteView message)>& read) = 0;
};

class UdpSocket : Immovable {
 public:
  using Path = arbiter::Path;

  virtual ~UdpSocket() = default;

  virtual int fd() const = 0;
  /// Returns 0 or an errno.
  virtual int send(const Path& path, ByteView payload) const = 0;
  /// Hands over the datagrams that are waiting, up to a bound.
  virtual void drain(const std::function<void(ByteView payload, const Path& path)>& read) = 0;
};

/// A UDP port from BFD's range (RFC 5881 section 4), kept from every other socket on the host.
class ReservedPort : Immovable {
 public:
  virtual ~ReservedPort() = default;

  virtual uint16_t number() const = 0;
};

/// The multicast groups that an interface stays in for as long as this exists.
class GroupMemberships : Immovable {
 public:
  virtual ~GroupMemberships() = default;

  /// All must be of one family. Returns 0 or an errno.
  virtual int join(uint32_t ifindex, const Address& group) = 0;
};

/// One client of the control socket or of a TCP port.
class Connection : Immovable {
 public:
  virtual ~Connection() = default;

  virtual int fd() const = 0;
  // Both return the number of bytes, or a negated errno.
  virtual int64_t read(std::span<char> buffer) = 0;
  virtual int64_t write(std::string_view text) = 0;
  virtual void shut_down() = 0;
  virtual bool has_hung_up() const = 0;
  virtual bool is_from_root() const = 0;
};

class TcpClient : Immovable {
 public:
  virtual ~TcpClient() = default;

  virtual int fd() const = 0;
  /// Returns 0 or an errno. The descriptor becomes writable when the attempt has ended, and if it
  /// failed, `write` says why.
  virtual int connect(const Socket& server) = 0;
  // Both return the number of bytes, or a negated errno.
  virtual int64_t read(std::span<char> buffer) = 0;
  virtual int64_t write(std::string_view text) = 0;
};

class ListeningSocket : Immovable {
 public:
  static constexpr int kBacklog = 16;

  virtual ~ListeningSocket() = default;

  virtual int fd() const = 0;
  /// Null if that fails.
  virtual std::unique_ptr<Connection> accept() = 0;
};

inline std::filesystem::path control_socket_path(const std::filesystem::path& run_dir) {
  return run_dir / "control.sock";
}

/// Each function throws if it fails.
class Sockets : Immovable {
 public:
  virtual ~Sockets() = default;

  virtual std::unique_ptr<FrameSocket> open_frames(uint32_t ifindex) = 0;
  /// `filter` selects the packets. It may be empty.
  virtual std::unique_ptr<PacketTap> tap_adverts(uint32_t ifindex, Family family,
                                                 const BpfProgram& filter) = 0;
  virtual std::unique_ptr<PacketTap> tap_router_solicitations(uint32_t ifindex) = 0;
  virtual std::unique_ptr<PacketTap> tap_neighbor_adverts(uint32_t ifindex) = 0;
  /// Reads the ARP replies to this host, and the requests that may hold a peer message.
  virtual std::unique_ptr<PacketTap> tap_arp(uint32_t ifindex) = 0;
  virtual std::unique_ptr<EchoSocket> open_echo(Family family) = 0;
  virtual std::unique_ptr<TcpClient> open_tcp(Family family) = 0;
  /// With an `ifindex` other than 0, the socket uses only that link.
  virtual std::unique_ptr<UdpSocket> open_udp(const Socket& where, uint32_t ifindex) = 0;
  virtual std::unique_ptr<RawSocket> open_raw(uint32_t ifindex, Family family) = 0;
  /// Reserves the port `wanted` if it is free, and otherwise another port.
  virtual std::unique_ptr<ReservedPort> reserve_port(Family family,
                                                     std::optional<uint16_t> wanted) = 0;
  virtual std::unique_ptr<GroupMemberships> make_memberships() = 0;

  /// `action` follows "cannot" in the error.
  virtual std::unique_ptr<ListeningSocket> listen_tcp(const Socket& where,
                                                      const std::string& action) = 0;
  /// The caller must hold the lock of `run_dir`, because a socket that is there is replaced.
  virtual std::unique_ptr<ListeningSocket> listen_control(const std::filesystem::path& run_dir) = 0;

  /// Keeps a second daemon out of this network namespace. Returns null if an untrusted user holds
  /// the lock, because such a user must not be able to keep the daemon from starting.
  virtual std::unique_ptr<Resource> lock_namespace() = 0;
  /// Names this network namespace until the next boot.
  virtual uint64_t namespace_cookie() = 0;
};

}  // namespace vx

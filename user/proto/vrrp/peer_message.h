// The messages that two vrrp-xdp daemons on one link exchange beside VRRP. They travel after the
// end of an ARP request, because ARP passes where IP protocol 112 or BFD is blocked, and because
// other hosts ignore what follows it. docs/protocol.md has the format.
#pragma once

#include <optional>
#include <variant>

#include "proto/auth/challenge.h"
#include "proto/vrrp/settings.h"

namespace vx::vrrp {

/// "I hear no adverts; send me copies."
struct AdvertRequest {
  bool is_blocked = false;  // The sender has had only copies for some time.

  bool operator==(const AdvertRequest&) const = default;
};

struct RelayedAdvert {
  Bytes packet;  // The whole IP packet.

  bool operator==(const RelayedAdvert&) const = default;
};

/// What the sender's peers cannot learn from its adverts.
struct Hello {
  Duration bfd_interval{};  // Zero without BFD.
  uint8_t bfd_multiplier = 0;
  uint32_t references = 0;  // A digest of `reference_hosts`, or 0 for none.
  uint32_t group = 0;       // A digest of the group's routers, or 0 for none.
  bool has_failed_check = false;
  bool has_lost_references = false;
  bool wants_reply = false;
  bool has_arbiter = false;

  bool operator==(const Hello&) const = default;
};

/// "Did you go on hearing clients in the silence that made me take over?"
struct Inquiry {
  Duration age{};  // How long ago the silence began.
  Duration bfd_interval{};
  Duration silence{};  // How long it had lasted at the verdict.

  bool operator==(const Inquiry&) const = default;
};

/// The answer to an Inquiry.
enum class Evidence : uint8_t { none, heard_clients, lost_clients };

/// Holds another message, as `pack` returns it, and then that message's signature.
struct SignedMessage {
  Bytes bytes;

  bool operator==(const SignedMessage&) const = default;
};

struct PeerMessage {
  using Body = std::variant<AdvertRequest, RelayedAdvert, Hello, Inquiry, Evidence, auth::Challenge,
                            SignedMessage>;

  uint8_t vrid = 0;
  uint32_t scope = 0;  // From `scope_of`.
  Address from;
  std::optional<Address> to;
  Body body;

  bool operator==(const PeerMessage&) const = default;
};

/// Tells apart virtual routers that share a link and a VRID but do not hear each other's adverts.
uint32_t scope_of(const Settings& settings);
/// FNV-1a of `bytes`. It is never 0.
uint32_t digest(ByteView bytes);

/// The message alone, without the ARP request before it.
Bytes pack(const PeerMessage& message);
std::optional<PeerMessage> unpack(ByteView bytes);

/// The whole Ethernet frame, sent from `mac`.
Bytes encode(const PeerMessage& message, const Mac& mac);
/// `arp` starts after the Ethernet header. Nothing unless it holds a message of a known kind.
std::optional<PeerMessage> decode_peer_message(ByteView arp);

}  // namespace vx::vrrp

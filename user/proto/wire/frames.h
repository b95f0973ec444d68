// The Ethernet frames that the controller sends.
#pragma once

#include "proto/wire/ip.h"

namespace vx::wire {

constexpr size_t kArpSize = 28;  // Without the Ethernet header.

/// The IPv6 group ff02::`number`.
Address link_group(uint8_t number);
inline Address all_nodes() { return link_group(1); }
Mac group_mac(const Address& group);

Bytes ip_frame(const Mac& destination, const Mac& source, const IpHeader& header, ByteView payload);
/// `header.destination` is a multicast group.
Bytes multicast_frame(const Mac& source, const IpHeader& header, ByteView payload);

/// Tells the LAN that `address` is at `mac`: a gratuitous ARP or an unsolicited Neighbor
/// Advertisement (RFC 9568 section 6.4.1, erratum 7947).
Bytes announcement(const Address& address, const Mac& mac);

/// Asks who has `address`: an ARP probe (RFC 5227 section 2.1.1), or a Neighbor Solicitation from
/// `own`.
Bytes address_query(const Address& address, const Address& own, const Mac& mac);

/// RFC 4291 section 2.7.1.
Address solicited_node_group(const Address& address);

/// The link-local address with the modified EUI-64 of `mac` (RFC 4291 appendix A).
Address link_local_of(const Mac& mac);

}  // namespace vx::wire

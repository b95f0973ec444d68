// What the daemon reads from its neighbours: peer messages, ARP and ND answers, echo replies, and
// the responses to `http` checks.

#include "proto/wire/neighbors.h"
#include "fuzz/target.h"
#include "proto/health/http.h"
#include "proto/vrrp/peer_message.h"
#include "proto/wire/frames.h"

namespace {

using namespace vx;

// The input follows the magic number, which a fuzzer would be slow to find.
void try_peer_message(ByteView input) {
  Bytes arp(wire::kArpSize);
  append(arp, octets('V', 'X', 'D', 'P'));
  append(arp, input);
  const auto message = vrrp::decode_peer_message(arp);
  if (!message) return;
  const Bytes frame = vrrp::encode(*message, {});
  fuzz::require(vrrp::decode_peer_message(ByteView(frame).subspan(14)) == message);
}

void try_neighbors(ByteView input) {
  try_peer_message(input);
  wire::parse_arp_reply(input);
  wire::parse_neighbor_advert(input);
  wire::parse_echo_reply(Family::ipv4, input);
  const std::string text(input.begin(), input.end());
  fuzz::require(health::parse_http_status("HTTP/1.1 " + text).value_or(0) < 1000);
  if (const auto target = health::HttpTarget::parse("http://" + text))
    fuzz::require(std::ranges::count(target->request(), '\n') == 6);
}

}  // namespace

VX_FUZZ(neighbors, try_neighbors)

// Signed adverts, challenges, the messages inside signed peer messages, and keys as text.

#include "proto/auth/signature.h"
#include "fuzz/target.h"
#include "proto/auth/challenge.h"
#include "proto/auth/keys.h"
#include "proto/vrrp/peer_message.h"
#include "sim/protocol/lan.h"

namespace {

using namespace vx;

void try_vrrp(ByteView input, Family family) {
  const auth::Settings settings{{{.id = 1, .secret = Bytes(auth::kShortestSecret, 1)}}};
  const wire::IpHeader header{sim::host_address(2, family), vrrp::multicast_group(family),
                              vrrp::kProtocol};
  if (auth::is_challenge(input)) auth::decode_challenge(input, sim::host_address(1, family));
  if (!auth::has_trailer({header, input})) return;
  fuzz::require(std::holds_alternative<vrrp::Drop>(auth::verify_vrrp({header, input}, settings)));
  const Bytes again =
      auth::sign_vrrp(auth::without_trailer({header, input}), header, settings.keys[0], 5);
  fuzz::require(std::get<auth::Stamp>(auth::verify_vrrp({header, again}, settings)) == 5);
}

void try_signature(ByteView input) {
  try_vrrp(input, Family::ipv4);
  try_vrrp(input, Family::ipv6);
  if (const auto message = vrrp::unpack(input))
    fuzz::require(vrrp::unpack(pack(*message)) == message);
  const auto secret = auth::parse_secret(std::string(input.begin(), input.end()), 1, 20);
  if (const auto* bytes = std::get_if<Bytes>(&secret))
    fuzz::require(!bytes->empty() && bytes->size() <= 20);
}

}  // namespace

VX_FUZZ(signature, try_signature)

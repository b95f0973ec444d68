// The BFD codec, and a session that hears each packet of the input in turn.

#include "fuzz/target.h"
#include "proto/bfd/single_hop.h"

namespace {

using namespace vx;

void try_bfd(ByteView input) {
  bfd::SingleHop session(1, {10ms, 3});
  bfd::Observation seen;
  for (; !input.empty(); input = input.subspan(std::min(input.size(), bfd::kPacketSize))) {
    const auto packet = bfd::decode(input);
    if (!packet) continue;
    fuzz::require(bfd::decode(encode(*packet)) == packet);
    seen = {.heard = packet,
            .received = seen.received + 1,
            .finals = seen.finals + (packet->final ? 1 : 0),
            .peer_interval = packet->desired_min_tx};
    session.observe(seen, {});
    fuzz::require(session.transmit_interval() >= 10ms && !session.config().packet.final);
  }
}

}  // namespace

VX_FUZZ(bfd, try_bfd)

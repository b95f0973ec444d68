// Router Solicitations, each given a right checksum, and the answer.

#include "fuzz/target.h"
#include "literals.h"
#include "proto/ra/message.h"

namespace {

using namespace vx;

void try_solicitation(ByteView input) {
  if (input.empty()) return;
  const wire::IpHeader header{ip((input[0] & 1) != 0 ? "::" : "fe80::2"), ra::all_routers(), 58};
  Bytes message(input.begin() + 1, input.end());
  if (message.size() >= 4) {
    set16(message, 2, 0);
    set16(message, 2, wire::checksum(header, message));
  }
  if (const auto asker = ra::decode_solicitation({header, message}))
    fuzz::require(!ra::advertisement({}, ip("fe80::1"), {}, *asker).empty());
}

}  // namespace

VX_FUZZ(solicitation, try_solicitation)

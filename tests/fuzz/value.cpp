// Addresses, prefixes, ports and durations as text.

#include "fuzz/target.h"
#include "proto/base/address.h"
#include "proto/base/time.h"

namespace {

using namespace vx;

void try_value(ByteView input) {
  const std::string text(input.begin(), input.end());
  if (const auto parsed = Prefix::parse(text)) {
    fuzz::require(Prefix::parse(to_string(*parsed)) == parsed && parsed->contains(parsed->first()));
  }
  if (const auto parsed = Socket::parse(text))
    fuzz::require(Socket::parse(to_string(*parsed)) == parsed);
  if (const auto duration = parse_duration(text))
    fuzz::require(*duration >= 0s && !to_string(*duration).empty());
}

}  // namespace

VX_FUZZ(value, try_value)

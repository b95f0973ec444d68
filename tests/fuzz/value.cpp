// Addresses, prefixes and durations as text.

#include "base/address.h"
#include "base/time.h"
#include "fuzz/target.h"

using namespace vx;

VX_FUZZ(value) {
  const std::string text(input.begin(), input.end());
  if (const auto parsed = Prefix::parse(text)) {
    fuzz::require(Prefix::parse(to_string(*parsed)) == parsed && parsed->contains(parsed->first()));
  }
  if (const auto duration = parse_duration(text))
    fuzz::require(*duration >= 0s && !to_string(*duration).empty());
}

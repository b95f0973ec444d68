// Router Advertisements and Solicitations (RFC 4861 section 4, RFC 8106 section 5.1).
#pragma once

#include "proto/ra/settings.h"
#include "proto/wire/ip.h"

namespace vx::ra {

struct Solicitation {
  Address source;
  std::optional<Mac> mac;  // From its Source Link-Layer Address option.

  bool operator==(const Solicitation&) const = default;
};

Address all_routers();

/// Nothing unless it passes the checks of section 6.1.1.
std::optional<Solicitation> decode_solicitation(const wire::IpPacket& packet);

/// A frame from `source` at `mac`: to the asker if its MAC is known, or else to all nodes.
Bytes advertisement(const Settings& settings, const Address& source, const Mac& mac,
                    const Solicitation& asker);

}  // namespace vx::ra

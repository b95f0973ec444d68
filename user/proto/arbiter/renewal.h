// Renewals and their answers, for the arbiter. Routers send and read them in bpf/renewal.h.
#pragma once

#include "proto/arbiter/message.h"

namespace vx::arbiter {

struct Renewal {
  enum class Kind : uint8_t { answer = 0, promise = 0x10, renewal = 0x20 };

  Kind kind = Kind::renewal;
  uint32_t client = 0;
  uint32_t voter = 0;
  // Both are rounded down to about a microsecond on the wire.
  Uptime client_time{};
  Uptime voter_time{};

  bool operator==(const Renewal&) const = default;
};

/// Tells a renewal from a Message.
bool is_renewal(ByteView bytes);
/// `key` has the secret of `with_renewal_secrets`.
Bytes encode(const Renewal& renewal, const auth::Key* key);
std::variant<Verified<Renewal>, Refusal> decode_renewal(ByteView bytes,
                                                        const std::optional<auth::Settings>& keys);

/// Gives each key a BFD secret that only renewals use, so that none of them can pass for BFD.
auth::Settings with_renewal_secrets(auth::Settings keys);

}  // namespace vx::arbiter

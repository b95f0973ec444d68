// The interface through which the BFD sessions of one local address are run. The kernel is behind
// it, or a stand-in in tests.
#pragma once

#include "proto/base/address.h"
#include "proto/bfd/session.h"

namespace vx::detect {

struct Reflection {
  TimePoint lease_end;
  Duration required_min_rx{};
  bool admin_down = false;

  bool operator==(const Reflection&) const = default;
};

/// A session that the previous process left running.
struct AdoptedSession {
  uint32_t id = 0;
  bfd::SessionConfig config;
  bfd::Observation seen;
  TimePoint read_at;
};

class Datapath {
 public:
  virtual ~Datapath() = default;
  /// Returns a new session ID, which is also the session's discriminator where we may choose that.
  /// The ID is random, not zero, and reserved until `remove`.
  virtual uint32_t allocate() = 0;
  /// In place of `allocate`, takes over a session of the previous process, if there is one. A
  /// `remote` discriminator of 0 matches any.
  virtual std::optional<AdoptedSession> inherit(bfd::Kind kind, const Address& peer,
                                                uint32_t remote) = 0;
  virtual std::optional<uint32_t> inherit_reflector() = 0;
  virtual void reflect(uint32_t id, const Reflection& reflection) = 0;
  /// Starts or updates a session.
  virtual void run(uint32_t id, const Address& peer, const bfd::SessionConfig& config) = 0;
  /// Sets whether a tail also accepts its head's packets from `source`.
  virtual void accept_source(uint32_t id, const Address& source, bool accepted) = 0;
  virtual void remove(uint32_t id) = 0;
  /// Asks for a call of Pools::settle after the current event has been handled.
  virtual void settle_soon() = 0;
};

}  // namespace vx::detect

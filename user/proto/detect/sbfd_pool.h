// The S-BFD sessions of one local address. Virtual routers share them: one reflector for all that
// are Active, and one initiator for all that follow the same reflector.
#pragma once

#include <map>
#include <optional>

#include "proto/bfd/initiator.h"
#include "proto/detect/datapath.h"
#include "proto/detect/policy.h"

namespace vx::detect {

class SbfdPool {
 public:
  struct Target {
    Address peer;
    uint32_t discriminator = 0;
    auto operator<=>(const Target&) const = default;
  };

  explicit SbfdPool(Datapath& datapath) : datapath_(datapath) {}

  /// Adds the member to the reflector, or renews its lease. Returns the reflector's discriminator.
  uint32_t serve(Member member, const Reflection& reflection);
  void stop_serving(Member member);
  /// Keeps the reflector answering until this lease ends, even if it has no members.
  void linger(Reflection reflection);
  bool lingers() const { return servers_.contains(nullptr); }
  /// Returns when it should be called next.
  Deadline settle(TimePoint now);

  /// Adds the member to the target's initiator, or changes the timing that the member asks for.
  void watch(Member member, const Target& target, const bfd::Timing& timing, bool is_strict);
  void stop_watching(Member member, const Target& target);
  const bfd::Initiator& initiator(const Target& target) const;
  bool is_sole_prober(const Target& target) const { return sessions_.at(target).is_sole_prober; }

  void observe(uint32_t discriminator, const bfd::Observation& seen, TimePoint now);
  /// Reports that the kernel's entry for this discriminator no longer held what had been written to
  /// it.
  void report_tampering(uint32_t discriminator, TimePoint now) const;

 private:
  struct ClientRequest {
    bfd::Timing timing;
    bool is_strict = false;

    bool operator==(const ClientRequest&) const = default;
  };
  struct Session {
    bfd::Initiator initiator;
    ByMember<ClientRequest> members;
    std::optional<bfd::SessionConfig> published;
    bool is_sole_prober = false;
  };

  void publish_reflector();
  void publish(const Target& target, Session& session);

  Datapath& datapath_;
  uint32_t reflector_ = 0;  // The reflector's discriminator, while `servers_` is not empty.
  std::optional<Reflection> published_;
  ByMember<Reflection> servers_;  // The null member holds the lease from `linger`.
  std::map<Target, Session> sessions_;
};

}  // namespace vx::detect

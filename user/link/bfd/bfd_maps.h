// Reads and writes the BFD maps using the controller's types. The kernel's side is in
// bpf/reflector.h, bpf/receive.h and bpf/watch.h.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "link/bfd/roster.h"
#include "proto/bfd/margin.h"
#include "proto/detect/datapath.h"
#include "sys/random.h"

namespace vx {

/// The local end of a session or a reflector.
struct Endpoint {
  uint32_t ifindex = 0;
  Mac mac{};
  Prefix address;
  uint8_t max_hops = 0;
  uint32_t key_set = 0;  // That of the routers on its interface.
};

struct Path {
  Address peer;
  Mac next_hop{};
  uint16_t local_port = 0;
  bool multihop = false;  // A single-hop session then runs as multihop BFD (RFC 5883).

  bool operator==(const Path&) const = default;
};

/// A remote initiator, as one of our reflectors has seen it.
struct Prober {
  Address address;
  bfd::Timing timing;
  TimePoint last_probe;
};

class BfdMaps : Immovable {
 public:
  BfdMaps(const BpfObject& object, Random& random);

  /// Both take over an entry that a previous daemon left. Each entry can be taken only once.
  std::optional<std::pair<detect::AdoptedSession, Path>> inherit(const Endpoint& local,
                                                                 bfd::Kind kind,
                                                                 const Address& peer,
                                                                 uint32_t remote, TimePoint now);
  std::optional<uint32_t> inherit_reflector(const Endpoint& local);
  /// Removes the previous daemon's entries that were not taken over.
  void end_inheritance();
  /// Marks the inherited tails that have no timer as silent, once a detection time has passed.
  /// Returns whether it marked any, because no event says so.
  bool time_inherited_tails(Duration since_adoption, TimePoint now);
  /// How many events have not fitted in the ring.
  uint64_t events_lost() const;

  void set_reflector(uint32_t discriminator, const Endpoint& local,
                     const detect::Reflection& reflection);
  /// Sets whether the reflector's replies tell their Backup that it is the only one.
  void set_one_prober(uint32_t discriminator, bool has_one);
  void set_session(uint32_t id, const Endpoint& local, const Path& path,
                   const bfd::SessionConfig& config);
  /// Sets whether the tail `id` also accepts its head's packets from `source`.
  void accept_source(uint32_t id, const Address& source, bool accepted);
  void remove(uint32_t id);
  /// The number that the session's next authenticated packet will have.
  std::optional<uint32_t> next_sequence(uint32_t id) const;
  /// Lets a tail take up its head's authenticated packets from `sequence` on, or from any number.
  void anchor(uint32_t id, std::optional<uint32_t> sequence, TimePoint now) const;
  /// Whether any session needs the pacer.
  bool has_senders() const { return !roster_.empty(); }

  /// Sessions with voters are on it too.
  Roster& roster() { return roster_; }

  bool has_reflectors() const { return !reflectors_.written().empty(); }

  /// 0 if there is no such session or reflector.
  uint32_t ifindex_of(uint32_t id) const;
  Address peer_of(uint32_t id) const;
  std::map<uint32_t, bfd::Margin> margins() const;
  bfd::Observation observe(uint32_t id) const;
  std::vector<std::pair<uint32_t, bfd::Observation>> observe_all() const;
  /// The probers of each reflector, sorted by address.
  std::map<uint32_t, std::vector<Prober>> probers() const;

  /// Undoes what others did to the maps. Returns the sessions concerned.
  std::vector<uint32_t> audit() const;

 private:
  /// Returns true if the entry had to be created.
  bool ensure_watch(uint32_t id) const;
  void ensure_sequence(uint32_t id) const;
  void set_origin(const vx_origin& origin, uint32_t id, bool present);

  const BpfObject& object_;
  Random& random_;
  AuditedMap<uint32_t, vx_reflector> reflectors_;
  AuditedMap<uint32_t, vx_session> sessions_;
  AuditedMap<vx_origin, uint32_t> origins_;
  Roster roster_;
  std::map<uint32_t, vx_session> left_sessions_;
  std::map<uint32_t, vx_reflector> left_reflectors_;
  std::set<uint32_t> inherited_tails_;  // Those that may still lack a timer.
};

}  // namespace vx

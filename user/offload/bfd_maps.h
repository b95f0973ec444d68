// The BFD maps in the controller's terms (bpf/reflector.h, bpf/receive.h, bpf/watch.h).
#pragma once

#include "detect/datapath.h"
#include "offload/object.h"
#include "offload/roster.h"

namespace vx::offload {

/// The local end of a session or a reflector.
struct Endpoint {
  uint32_t ifindex = 0;
  Mac mac{};
  Prefix address;
  uint8_t max_hops = 0;
};

struct Path {
  Address peer;
  Mac next_hop{};
  uint16_t local_port = 0;
  bool multihop = false;  // A single-hop session becomes one of RFC 5883.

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
  explicit BfdMaps(const Object& object);

  /// Both take over an entry that a previous daemon left, each at most once.
  std::optional<std::pair<detect::Legacy, Path>> inherit(const Endpoint& local, bfd::Kind kind,
                                                         const Address& peer, uint32_t remote);
  std::optional<uint32_t> inherit_reflector(const Endpoint& local);
  /// Removes the rest.
  void end_inheritance();

  void set_reflector(uint32_t discriminator, const Endpoint& local,
                     const detect::Reflection& reflection);
  void set_session(uint32_t id, const Endpoint& local, const Path& path, const bfd::Orders& orders);
  /// Whether the tail `id` also takes its head's packets from `source`.
  void accept_source(uint32_t id, const Address& source, bool accepted);
  void remove(uint32_t id);
  /// Whether any session needs the pacer.
  bool has_senders() const { return !roster_.empty(); }

  /// 0 if there is no such session.
  uint32_t ifindex_of(uint32_t id) const {
    const vx_session* session = sessions_.find(id);
    return session ? session->ifindex : 0;
  }
  bfd::Observation observe(uint32_t id) const;
  std::vector<std::pair<uint32_t, bfd::Observation>> observe_all() const;
  /// By reflector, in the order of their addresses.
  std::map<uint32_t, std::vector<Prober>> probers() const;

  /// Undoes what others did to the maps. Returns the sessions concerned.
  std::vector<uint32_t> audit() const;

 private:
  /// True if it had to be made.
  bool ensure_watch(uint32_t id) const;
  void set_origin(const vx_origin& origin, uint32_t id, bool present);

  const Object& object_;
  AuditedMap<uint32_t, vx_reflector> reflectors_;
  AuditedMap<uint32_t, vx_session> sessions_;
  AuditedMap<vx_origin, uint32_t> origins_;
  Roster roster_;
  std::map<uint32_t, vx_session> left_sessions_;
  std::map<uint32_t, vx_reflector> left_reflectors_;
};

}  // namespace vx::offload

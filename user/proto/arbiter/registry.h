// The arbiter's list of the routers that use it. Routers that share a name are members of one
// virtual router.
//
// A router may serve on the votes of all its fellow members, without the arbiter. So the arbiter
// votes for a newcomer only once no such list of members can lack it.
#pragma once

#include <map>
#include <set>

#include "proto/arbiter/votes.h"

namespace vx::arbiter {

struct Member {
  Address router;
  uint8_t vrid = 0;
  std::string label;
  std::vector<Name> names;
  std::vector<Address> knows;  // The members that its list is sure to have.
  bool is_admitted = false;
  bool has_left = false;
  bool is_departing = false;  // It stays on the lists until a file that says so has been written.
  Uptime heard_at{};          // Directly, or by another member.
  bool wants_vote = false;
  std::optional<Owner> owner;  // Where its last request came from.
};

class Registry {
 public:
  using Id = uint64_t;

  struct Outcome {
    std::optional<Verdict> refusal;
    std::vector<Address> members;
    std::vector<Owner> outdated;  // The other members that have something new to learn.
  };

  explicit Registry(size_t most) : most_(most) {}

  void restore(Member member);
  /// `is_starting` while the arbiter waits after a start, when the routers may know better than its
  /// file does.
  Outcome note(const Owner& owner, const Request& request, Uptime now, bool is_starting = false);
  /// Drops those that have long been silent. One that has no peer is dropped as soon as
  /// `has_session` is false for it, because it is in nobody's way.
  void drop_stale(const std::function<bool(uint32_t session)>& has_session, Uptime now);
  /// Take this when the file's text is made, and pass it to `drop_saved` once that is on disk.
  std::vector<Id> departing() const;
  /// Returns the remaining members that have a new list to learn.
  std::vector<Owner> drop_saved(const std::vector<Id>& departing);

  const std::map<Id, Member>& members() const { return members_; }
  /// Whether anything that is worth saving has changed since the last call.
  bool take_changed() { return std::exchange(has_changed_, false); }

 private:
  /// By address.
  using Peers = std::map<Address, Id>;

  Peers find_peers(std::span<const Name> names) const;
  /// Returns false if there is no room.
  bool add(Peers& peers, const Address& router, const Request& request, Uptime now);
  /// Adds the sender and every router that it names. Returns false if they do not all fit.
  bool add_all(Peers& peers, const Request& request, Uptime now, bool is_starting);
  void note_departures(const Peers& peers);
  void begin_departure(Member& member);
  void set_known(Member& member, std::vector<Address> reported, const Peers& peers);
  void remove(Id id);
  void rename(Id id, const std::vector<Name>& names);
  bool is_known_to_all(const Address& router, const Peers& peers) const;
  bool may_serve_unheard(const Member& member, Uptime now) const;

  size_t most_;
  Id last_id_ = 0;
  std::map<Id, Member> members_;
  std::set<std::pair<Name, Id>> by_name_;
  bool has_changed_ = false;
};

}  // namespace vx::arbiter

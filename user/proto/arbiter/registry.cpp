#include "proto/arbiter/registry.h"

#include <algorithm>

namespace vx::arbiter {
namespace {

constexpr Duration kLongestSilence = 30 * 24h;

}  // namespace

void Registry::restore(Member member) {
  const std::vector<Name> names = std::exchange(member.names, {});
  members_[++last_id_] = std::move(member);
  rename(last_id_, names);
}

Registry::Peers Registry::find_peers(std::span<const Name> names) const {
  Peers peers;
  for (const Name name : names) {
    for (auto named = by_name_.lower_bound({name, 0});
         named != by_name_.end() && named->first == name; ++named)
      peers.emplace(members_.at(named->second).router, named->second);
  }
  return peers;
}

bool Registry::add(Peers& peers, const Address& router, const Request& request, Uptime now) {
  if (peers.contains(router)) return true;
  if (peers.size() >= kMostMembers || members_.size() >= most_) return false;
  restore({router, request.vrid, request.label, request.names, request.members, false, false, now});
  peers.emplace(router, last_id_);
  return true;
}

void Registry::rename(Id id, const std::vector<Name>& names) {
  Member& member = members_.at(id);
  if (member.names == names) return;
  for (const Name name : member.names) by_name_.erase({name, id});
  member.names = names;
  for (const Name name : names) by_name_.emplace(name, id);
  has_changed_ = true;
}

// A router's only peer need not have heard of it, because a list of one member is no quorum.
bool Registry::is_known_to_all(const Address& router, const Peers& peers) const {
  return std::ranges::all_of(peers, [&](const auto& peer) {
    const Member& member = members_.at(peer.second);
    const std::vector<Address>& known = member.knows;
    return peer.first == router || member.has_left || std::ranges::count(known, router) != 0 ||
           (peers.size() == 2 && known.size() < 2);
  });
}

void Registry::remove(Id id) {
  rename(id, {});
  members_.erase(id);
}

// One of a pair stays a member while it is away, so that its vote counts as soon as it is back.
void Registry::drop_departed(Peers& peers) {
  const auto has_left = [&](const auto& peer) { return members_.at(peer.second).has_left; };
  const auto staying = std::ssize(peers) - std::ranges::count_if(peers, has_left);
  if (staying == 1) return;
  std::erase_if(peers, [&](const auto& peer) {
    if (!has_left(peer)) return false;
    remove(peer.second);
    return true;
  });
}

Registry::Outcome Registry::note(const Owner& owner, const Request& request, Uptime now) {
  if (request.names.empty()) return {};
  const Address& router = request.from.router;
  Peers peers = find_peers(request.names);
  const Peers former = peers;
  // An arbiter that has lost its file learns the members from the first of them that it hears.
  const bool is_new = !peers.contains(router);
  bool fits = add(peers, router, request, now);
  for (const Address& other : is_new ? request.members : std::vector<Address>{})
    fits &= add(peers, other, request, now);
  for (const Address& other : request.heard) {
    // One that is on the router's list but not on ours has just been dropped, and must stay so.
    if (std::ranges::count(request.members, other) == 0) fits &= add(peers, other, request, now);
    if (peers.contains(other)) members_.at(peers.at(other)).heard_at = now;
  }
  if (!fits || peers.size() > kMostMembers) return {.refusal = Verdict::full};

  rename(peers.at(router), request.names);
  Member& member = members_.at(peers.at(router));
  has_changed_ |= std::exchange(member.knows, request.members) != request.members;
  member.label = request.label;
  member.heard_at = now;
  member.owner = owner;
  has_changed_ |= std::exchange(member.has_left, request.has_left) != request.has_left;
  drop_departed(peers);

  Outcome outcome;
  for (const auto& [address, id] : peers) {
    Member& peer = members_.at(id);
    const bool is_admitted_now = !peer.is_admitted && is_known_to_all(address, peers);
    peer.is_admitted |= is_admitted_now;
    has_changed_ |= is_admitted_now;
    outcome.members.push_back(address);
    if (address != router && peer.owner && (is_admitted_now || peers != former))
      outcome.outdated.push_back(*peer.owner);
    if (address == router && !peer.is_admitted) outcome.refusal = Verdict::not_admitted;
  }
  return outcome;
}

// Silent members may be serving on each other's votes, unless they would also need that of a
// member who still reports.
bool Registry::may_serve_unheard(const Member& member, Uptime now) const {
  const Peers peers = find_peers(member.names);
  return peers.size() > 1 && std::ranges::none_of(peers, [&](const auto& peer) {
           const Member& other = members_.at(peer.second);
           return other.is_admitted && !other.has_left && now < other.heard_at + kMembersLifetime;
         });
}

// A router counts kMembersLifetime on its own clock, so it gets a promise's margin.
void Registry::drop_stale(const std::function<bool(uint32_t session)>& has_session, Uptime now) {
  const bool is_crowded = members_.size() > most_ / 4 * 3;
  std::vector<Id> stale;
  for (const auto& [id, member] : members_) {
    const bool is_gone = member.owner && !has_session(member.owner->session);
    const Duration silence = now - member.heard_at;
    const bool is_overdue =
        silence > promise_for(kMembersLifetime) &&
        (is_crowded || silence > kLongestSilence || !may_serve_unheard(member, now));
    if (is_overdue || (is_gone && find_peers(member.names).size() == 1)) stale.push_back(id);
  }
  for (const Id id : stale) remove(id);
}

}  // namespace vx::arbiter

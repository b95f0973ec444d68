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
  restore({router, request.vrid, request.label, request.names, request.members, false, false, false,
           now});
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
    return peer.first == router || member.has_left || member.is_departing ||
           std::ranges::count(known, router) != 0 || (peers.size() == 2 && known.size() < 2);
  });
}

void Registry::remove(Id id) {
  rename(id, {});
  members_.erase(id);
}

// One of a pair stays a member while it is away, so that its vote counts as soon as it is back.
void Registry::note_departures(const Peers& peers) {
  const auto has_left = [&](const auto& peer) { return members_.at(peer.second).has_left; };
  if (std::ssize(peers) - std::ranges::count_if(peers, has_left) == 1) return;
  for (const auto& peer : peers) {
    if (has_left(peer)) begin_departure(members_.at(peer.second));
  }
}

// Once the others have a list without this member, they may serve without it. An arbiter that then
// restarted with an older file would still vote for it, so the file must say so first.
void Registry::begin_departure(Member& member) {
  if (std::exchange(member.is_departing, true)) return;
  member.is_admitted = false;
  has_changed_ = true;
  const Peers peers = find_peers(member.names);
  for (const auto& [address, id] : peers) set_known(members_.at(id), members_.at(id).knows, peers);
}

// The next answer may take a router off the list that was just reported. A list that would be left
// with one member is kept, because until that answer arrives it is still a quorum.
void Registry::set_known(Member& member, std::vector<Address> reported, const Peers& peers) {
  const auto is_going = [&](const Address& address) {
    const auto found = peers.find(address);
    return found == peers.end() || members_.at(found->second).is_departing;
  };
  if (std::ssize(reported) - std::ranges::count_if(reported, is_going) > 1)
    std::erase_if(reported, is_going);
  has_changed_ |= member.knows != reported;
  member.knows = std::move(reported);
}

std::vector<Registry::Id> Registry::departing() const {
  std::vector<Id> ids;
  for (const auto& [id, member] : members_) {
    if (member.is_departing) ids.push_back(id);
  }
  return ids;
}

std::vector<Owner> Registry::drop_saved(const std::vector<Id>& departing) {
  std::vector<Owner> outdated;
  for (const Id id : departing) {
    const auto found = members_.find(id);
    if (found == members_.end() || !found->second.is_departing) continue;
    for (const auto& [address, peer] : find_peers(found->second.names)) {
      const Member& other = members_.at(peer);
      if (other.owner && !other.is_departing) outdated.push_back(*other.owner);
    }
    remove(id);
  }
  return outdated;
}

bool Registry::add_all(Peers& peers, const Request& request, Uptime now, bool is_starting) {
  const Address& router = request.from.router;
  // An arbiter that has lost its file learns the members from their own lists.
  const bool is_new = !peers.contains(router);
  bool fits = add(peers, router, request, now);
  for (const Address& other : is_new || is_starting ? request.members : std::vector<Address>{})
    fits &= add(peers, other, request, now);
  for (const Address& other : request.heard) {
    // One that is on the router's list but not on ours has just been dropped, and must stay so.
    if (std::ranges::count(request.members, other) == 0) fits &= add(peers, other, request, now);
    if (peers.contains(other)) members_.at(peers.at(other)).heard_at = now;
  }
  return fits && peers.size() <= kMostMembers;
}

Registry::Outcome Registry::note(const Owner& owner, const Request& request, Uptime now,
                                 bool is_starting) {
  if (request.names.empty()) return {};
  const Address& router = request.from.router;
  Peers peers = find_peers(request.names);
  const Peers former = peers;
  if (!add_all(peers, request, now, is_starting)) return {.refusal = Verdict::full};

  rename(peers.at(router), request.names);
  Member& member = members_.at(peers.at(router));
  const bool is_back = !request.has_left && std::exchange(member.is_departing, false);
  set_known(member, request.members, peers);
  member.label = request.label;
  member.heard_at = now;
  member.owner = owner;
  const bool has_released = std::exchange(member.wants_vote, request.wants) && !request.wants;
  has_changed_ |= std::exchange(member.has_left, request.has_left) != request.has_left;
  note_departures(peers);

  Outcome outcome;
  for (const auto& [address, id] : peers) {
    Member& peer = members_.at(id);
    if (is_starting && request.members.size() > 1 &&
        std::ranges::count(request.members, address) == 0)
      has_changed_ |= std::exchange(peer.is_admitted, false);
    const bool is_admitted_now =
        !peer.is_admitted && !peer.is_departing && is_known_to_all(address, peers);
    peer.is_admitted |= is_admitted_now;
    has_changed_ |= is_admitted_now;
    outcome.members.push_back(address);
    // A reminder can be lost, so it is repeated for as long as the newcomer has to ask. A starting
    // arbiter gives out no lists, so there it would only make two newcomers ask without end.
    const bool holds_up_admission = !is_starting && !member.is_admitted && !member.has_left &&
                                    std::ranges::count(peer.knows, router) == 0;
    const bool has_news = is_admitted_now || is_back || peers != former || holds_up_admission ||
                          (has_released && peer.wants_vote);
    if (address != router && peer.owner && has_news) outcome.outdated.push_back(*peer.owner);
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
  std::vector<Id> alone;
  for (auto& [id, member] : members_) {
    const bool is_gone = member.owner && !has_session(member.owner->session);
    const Duration silence = now - member.heard_at;
    const bool is_overdue =
        silence > promise_for(kMembersLifetime) &&
        (is_crowded || silence > kLongestSilence || !may_serve_unheard(member, now));
    if ((is_overdue || is_gone) && find_peers(member.names).size() == 1) {
      alone.push_back(id);
    } else if (is_overdue) {
      begin_departure(member);
    }
  }
  for (const Id id : alone) remove(id);
}

}  // namespace vx::arbiter

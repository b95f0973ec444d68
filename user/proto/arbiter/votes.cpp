#include "proto/arbiter/votes.h"

#include <algorithm>
#include <utility>

namespace vx::arbiter {

void Votes::restore(Name name, const Vote& vote, Uptime now) {
  votes_[name] = {vote, now};
  if (vote.owner) given_.emplace(*vote.owner, name);
}

const Vote* Votes::find_given(std::span<const Name> names, std::optional<Owner> other_than) const {
  for (const Name name : names) {
    const auto found = votes_.find(name);
    if (found != votes_.end() && found->second.vote.owner && found->second.vote.owner != other_than)
      return &found->second.vote;
  }
  return nullptr;
}

Vote Votes::latest_of(std::span<const Name> names) const {
  Vote latest;
  for (const Name name : names) {
    const auto found = votes_.find(name);
    if (found != votes_.end() && found->second.vote.epoch > latest.epoch)
      latest = found->second.vote;
  }
  return latest;
}

bool Votes::give(const Owner& owner, const Request& request, Uptime now) {
  bool is_own_epoch = true;
  for (const Name name : request.names) {
    const auto found = votes_.find(name);
    const Vote former = found == votes_.end() ? Vote{} : found->second.vote;
    Vote vote = former;
    vote.owner = owner;
    vote.since = former.owner ? std::max(former.since, request.since) : request.since;
    vote.router = request.from.router;
    if (request.epoch > former.epoch) {
      vote.epoch = request.epoch;
      vote.epoch_router = vote.router;
    }
    is_own_epoch &= vote.epoch == request.epoch && vote.epoch_router == vote.router;
    if (vote != former) save_(name, &vote);
    restore(name, vote, now);
  }
  return is_own_epoch;
}

void Votes::release(const Owner& owner, Uptime since, Uptime now) {
  for (auto given = given_.lower_bound({owner, 0});
       given != given_.end() && given->first == owner;) {
    const Name name = given->second;
    Entry& entry = votes_.at(name);
    if (since <= entry.vote.since) return;
    Vote vote = entry.vote;
    vote.owner.reset();
    save_(name, &vote);
    entry = {vote, now};
    given = given_.erase(given);
  }
}

void Votes::note_epoch(const Request& request, Uptime now) {
  for (const Name name : request.names) {
    const auto found = votes_.find(name);
    Vote vote = found == votes_.end() ? Vote{} : found->second.vote;
    if (request.epoch <= vote.epoch) continue;
    vote.epoch = request.epoch;
    vote.epoch_router = request.from.router;
    save_(name, &vote);
    restore(name, vote, now);
  }
}

void Votes::reclaim(std::span<const Name> names, Uptime now) {
  for (const Name name : names) {
    const auto found = votes_.find(name);
    if (found == votes_.end()) continue;
    if (const auto owner = std::exchange(found->second.vote.owner, std::nullopt))
      given_.erase({*owner, name});
    found->second.used_at = now;
  }
}

void Votes::release_session(uint32_t session, Uptime now) {
  for (auto given = given_.lower_bound({{session, 0}, 0});
       given != given_.end() && given->first.session == session; given = given_.erase(given)) {
    Entry& entry = votes_.at(given->second);
    entry.vote.owner.reset();
    entry.used_at = now;
  }
}

void Votes::forget_unused(Uptime since) {
  std::erase_if(votes_, [&](const auto& named) {
    if (named.second.vote.owner || named.second.used_at > since) return false;
    save_(named.first, nullptr);
    return true;
  });
}

}  // namespace vx::arbiter

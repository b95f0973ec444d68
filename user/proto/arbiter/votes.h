// Who has a voter's vote for each name, and the highest epoch that it has voted for.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "proto/arbiter/message.h"

namespace vx::arbiter {

/// One router of one session.
struct Owner {
  static constexpr uint32_t kThisHost = 0;  // As a session.

  uint32_t session = kThisHost;
  uint32_t tag = 0;

  auto operator<=>(const Owner&) const = default;
};

struct Vote {
  std::optional<Owner> owner;
  Uptime since{};  // Of the owner's latest request.
  Address router;  // The owner's.
  Epoch epoch = 0;
  Address epoch_router;

  bool operator==(const Vote&) const = default;
};

class Votes {
 public:
  /// Called before each change, with null for a name that is forgotten. It may throw.
  using Save = std::function<void(Name, const Vote*)>;

  explicit Votes(Save save) : save_(std::move(save)) {}

  void restore(Name name, const Vote& vote, Uptime now);
  /// A vote for one of the names that anyone but `other_than` has, or null.
  const Vote* find_given(std::span<const Name> names, std::optional<Owner> other_than) const;
  /// The vote with the highest epoch, or an empty one.
  Vote latest_of(std::span<const Name> names) const;
  Epoch epoch_of(std::span<const Name> names) const { return latest_of(names).epoch; }
  size_t size() const { return votes_.size(); }

  /// Nobody else may have any of the names. Returns whether the request's epoch is the highest, and
  /// was no other router's before.
  bool give(const Owner& owner, const Request& request, Uptime now);
  /// Does nothing if the vote was asked for after `since`.
  void release(const Owner& owner, Uptime since, Uptime now);
  /// The change is not saved, because a saved vote is void once its session has gone.
  void release_session(uint32_t session, Uptime now);
  /// Forgets the names that nobody has had since then.
  void forget_unused(Uptime since);
  /// The router has served under this epoch, perhaps without this voter's vote.
  void note_epoch(const Request& request, Uptime now);
  /// Frees the names, whoever has their vote.
  void reclaim(std::span<const Name> names, Uptime now);

 private:
  struct Entry {
    Vote vote;
    Uptime used_at{};
  };

  Save save_;
  std::map<Name, Entry> votes_;
  std::set<std::pair<Owner, Name>> given_;
};

}  // namespace vx::arbiter

// The messages by which a router asks its voters for their votes. They travel in UDP, and any of
// them may be lost, late or duplicated. docs/arbiter.md has the format.
#pragma once

#include <optional>
#include <variant>

#include "proto/arbiter/settings.h"
#include "proto/auth/settings.h"

namespace vx::arbiter {

/// Asks for a session. A voter that has it already answers with the same number.
struct Open {
  Duration lease{};

  bool operator==(const Open&) const = default;
};

struct Opened {
  Uptime voter_time{};  // For the first renewal to echo.

  bool operator==(const Opened&) const = default;
};

/// A router that wants the role.
struct Contender {
  Address router;  // What it sends adverts from.
  uint8_t priority = 0;
  bool serves = false;    // It has the role already, and wants one more vote.
  bool is_ready = false;  // It reaches enough voters, so nothing is lost by giving way to it.
  /// It hears the Active, and means to preempt it or to take up its offer.
  bool is_invited = false;

  bool operator==(const Contender&) const = default;
};

/// Says what one router wants now. Without `wants`, it gives the vote back.
struct Request {
  uint32_t tag = 0;  // Tells apart the routers that share a session.
  bool wants = false;
  bool has_left = false;  // The router is gone, and has forgotten its members.
  Uptime since{};         // When `wants` or `epoch` last changed. It orders a router's requests.
  Epoch epoch = 0;
  Contender from;
  uint8_t vrid = 0;
  std::string label;  // The router's name, only for people.
  std::vector<Name> names;
  std::vector<Address> members;  // Sorted, as the arbiter last gave them.
  Duration members_age{};
  std::vector<Address> heard;  // The peers that this router knows to be alive.

  bool operator==(const Request&) const = default;
};

enum class Verdict : uint8_t {
  not_wanted,
  granted,
  held,           // Another router has the vote.
  starting,       // The voter may have promises in force that it has forgotten.
  not_admitted,   // Some members have not yet heard of this router.
  other_members,  // A peer knows of members that this router does not, or cannot tell.
  full,
};

struct Reply {
  uint32_t tag = 0;
  Verdict verdict = Verdict::not_wanted;
  Epoch epoch = 0;  // The highest that the voter has seen.
  bool is_own_epoch = false;
  std::optional<Address> holder;
  Duration wait{};               // Until the answer may be another.
  std::vector<Address> members;  // Only from the arbiter.

  bool operator==(const Reply&) const = default;
};

/// Asks a router to repeat its request, because its members have changed or another wants its vote.
struct Reminder {
  uint32_t tag = 0;
  std::optional<Contender> contender;

  bool operator==(const Reminder&) const = default;
};

struct Message {
  // Each end's number for the session.
  uint32_t client = 0;
  uint32_t voter = 0;
  /// When the client sent the message, or the one that this answers. In a Reminder, the voter's
  /// time.
  Uptime stamp{};
  std::variant<Open, Opened, Request, Reply, Reminder> body;

  bool operator==(const Message&) const = default;
};

enum class Refusal : uint8_t { malformed, not_authentic };

/// A message, or a renewal, that has passed its checks.
template <typename Content>
struct Verified {
  Content content;
  uint8_t key_id = 0;  // 0 if it was not signed.
};

/// Null for the ID 0.
const auth::Key* find_key(const std::optional<auth::Settings>& keys, uint8_t id);
/// What a client signs with, or null.
const auth::Key* signing_key(const std::optional<auth::Settings>& keys);

Bytes encode(const Message& message, const auth::Key* key);
std::variant<Verified<Message>, Refusal> decode_message(ByteView bytes,
                                                        const std::optional<auth::Settings>& keys);

}  // namespace vx::arbiter

// One voter, which is the arbiter or the host of a router. It gives each vote to one router at a
// time. A vote stays given until that router gives it back, or until the last promise of the
// router's session has run out.
#pragma once

#include <map>

#include "proto/arbiter/path.h"
#include "proto/arbiter/votes.h"

namespace vx::arbiter {

/// The voter's end of a session.
struct Client {
  uint32_t number = 0;  // The client's for the session.
  Duration lease{};
  Path path;
  uint8_t key_id = 0;  // Of its last message.
  Uptime opened_at{};
  Uptime newest_stamp{};
  bool is_stopped = false;  // It gets no more promises.
};

class Voter {
 public:
  /// The functions may throw, which drops the message that is being handled.
  class Host {
   public:
    virtual ~Host() = default;

    virtual uint32_t random() = 0;
    /// Starts answering the session's renewals.
    virtual void open(uint32_t session, const Client& client) = 0;
    /// When its last promise runs out, or zero if there has been none.
    virtual Uptime promised_until(uint32_t session) const = 0;
    /// A new request has come from the client, and is about to be decided.
    virtual void note_request(uint32_t /*session*/, const Client& /*client*/) {}
    virtual void stop_promising(uint32_t session) = 0;
    virtual void close(uint32_t session) = 0;
    virtual void save(Name name, const Vote* vote) = 0;
    virtual void send(const Client& client, const Message& message) = 0;
    /// Hears of each request before it is decided, and may refuse it by setting the verdict.
    virtual void consider(const Owner& owner, const Request& request, Reply& reply) = 0;
    /// Another router wants the vote that one of this host's own routers has.
    virtual void remind_own(const Reminder& /*reminder*/) {}
    /// The request has been decided.
    virtual void decided(const Request& /*request*/, const Reply& /*reply*/) {}
  };

  struct Limits {
    size_t sessions = 0;
    size_t names = 0;
  };

  Voter(Host& host, const Limits& limits);

  void restore(uint32_t session, const Client& client);
  /// Returns false unless the message was a new one from a known client, or opened a session.
  bool receive(const Verified<Message>& message, const Path& path, Uptime now);
  Reply decide(const Owner& owner, const Request& request, Uptime now);
  void remind(const Owner& owner, const std::optional<Contender>& contender, Uptime now);
  /// Call this about once a second.
  void drop_stale(Uptime now);

  /// The router that has the vote, unless its promise has run out.
  std::optional<Address> holder_of(std::span<const Name> names, Uptime now) const;
  /// Null if there is no such session.
  Client* find(uint32_t session);
  const std::map<uint32_t, Client>& clients() const { return clients_; }
  Votes& votes() { return votes_; }
  const Votes& votes() const { return votes_; }

 private:
  bool open(const Verified<Message>& message, Duration lease, const Path& path, Uptime now);
  bool make_room(Uptime now);
  /// Ends the session if its promises have run out, and otherwise returns how long they last.
  Duration end_if_expired(uint32_t session, Uptime now);
  /// Fills in the reply and returns true if the vote is another's.
  bool is_taken(const Owner& owner, const Request& request, Reply& reply, Uptime now);

  Host& host_;
  Limits limits_;
  std::map<uint32_t, Client> clients_;
  std::multimap<uint32_t, uint32_t> by_number_;        // From the client's number to the session.
  std::set<std::pair<Uptime, uint32_t>> unconfirmed_;  // Each may never have had a promise.
  Votes votes_;
  Uptime swept_at_{};
};

}  // namespace vx::arbiter

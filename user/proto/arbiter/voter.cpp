#include "proto/arbiter/voter.h"

#include <algorithm>
#include <functional>

namespace vx::arbiter {
namespace {

constexpr Duration kSessionLifetime = 10s;  // After its last promise.
constexpr Duration kEpochLifetime = 24h;
constexpr Duration kSweepGap = 1min;

}  // namespace

Voter::Voter(Host& host, const Limits& limits)
    : host_(host), limits_(limits), votes_(std::bind_front(&Host::save, &host)) {}

void Voter::restore(uint32_t session, const Client& client) {
  clients_[session] = client;
  by_number_.emplace(client.number, session);
  unconfirmed_.emplace(client.opened_at, session);
}

Client* Voter::find(uint32_t session) {
  const auto found = clients_.find(session);
  return found == clients_.end() ? nullptr : &found->second;
}

// A request must be the client's newest, so that a replay moves nothing. It also needs a promise
// in force, which a host with a forged address cannot get. Otherwise the last request of a client
// that has gone could be held back, and played much later.
bool Voter::receive(const Verified<Message>& message, const Path& path, Uptime now) {
  const Message& in = message.content;
  if (const auto* opening = std::get_if<Open>(&in.body))
    return open(message, opening->lease, path, now);
  const auto* request = std::get_if<Request>(&in.body);
  Client* client = find(in.voter);
  if (!request || !client || client->number != in.client || client->is_stopped ||
      in.stamp <= client->newest_stamp || host_.promised_until(in.voter) <= now)
    return false;
  client->newest_stamp = in.stamp;
  client->path = path;
  client->key_id = message.key_id;
  host_.note_request(in.voter, *client);
  const Client asker = *client;  // Deciding may end the session.
  host_.send(asker,
             {in.client, in.voter, in.stamp, decide({in.voter, request->tag}, *request, now)});
  return true;
}

// A session's number is never used again, because its client would think that it still had its
// votes.
bool Voter::open(const Verified<Message>& message, Duration lease, const Path& path, Uptime now) {
  const Client client{message.content.client, lease, path, message.key_id, now};
  uint32_t session = 0;
  for (auto [known, end] = by_number_.equal_range(client.number); known != end; ++known) {
    const Client& other = clients_.at(known->second);
    if (!other.is_stopped && other.lease == lease &&
        (known->second == message.content.voter || other.path.remote == path.remote))
      session = known->second;
  }
  if (session == 0) {
    if (!make_room(now)) return false;
    while (session == 0 || clients_.contains(session)) session = host_.random();
    host_.open(session, client);
    restore(session, client);
  }
  host_.send(client, {client.number, session, message.content.stamp, Opened{now}});
  return true;
}

// A real client renews within milliseconds, so the oldest session without a promise is junk.
bool Voter::make_room(Uptime now) {
  while (clients_.size() >= limits_.sessions && !unconfirmed_.empty()) {
    const uint32_t session = unconfirmed_.extract(unconfirmed_.begin()).value().second;
    if (host_.promised_until(session) == 0s) end_if_expired(session, now);
  }
  return clients_.size() < limits_.sessions;
}

// A session whose promises have run out is ended only when that is needed. Until then it can carry
// on with all its votes, as after a pause of the client.
Duration Voter::end_if_expired(uint32_t session, Uptime now) {
  if (session == Owner::kThisHost) return kLongestLease;
  Client& client = clients_.at(session);
  if (const Uptime until = host_.promised_until(session); now < until) return until - now;
  host_.stop_promising(session);
  client.is_stopped = true;
  // One more promise may have been made just before they stopped.
  if (const Uptime until = host_.promised_until(session); now < until) return until - now;

  votes_.release_session(session, now);
  auto indexed = by_number_.lower_bound(client.number);
  while (indexed->second != session) ++indexed;
  by_number_.erase(indexed);
  unconfirmed_.erase({client.opened_at, session});
  clients_.erase(session);
  host_.close(session);
  return 0s;
}

bool Voter::is_taken(const Owner& owner, const Request& request, Reply& reply, Uptime now) {
  std::optional<Owner> reminded;
  while (const Vote* vote = votes_.find_given(request.names, owner)) {
    const Owner rival = vote->owner.value_or(Owner{});
    const Address router = vote->router;
    const Duration wait =
        rival.session == owner.session ? kLongestLease : end_if_expired(rival.session, now);
    if (wait == 0s) continue;
    // One of this host's own routers may give way at once, so the votes are looked at again.
    if (std::exchange(reminded, rival) != rival) {
      remind(rival, request.from, now);
      continue;
    }
    reply.holder = router;
    reply.wait = wait;
    return true;
  }
  return false;
}

Reply Voter::decide(const Owner& owner, const Request& request, Uptime now) {
  Reply reply{.tag = request.tag};
  if (!request.wants) votes_.release(owner, request.since, now);
  host_.consider(owner, request, reply);
  if (!request.wants || reply.verdict != Verdict::not_wanted) {
    reply.holder = holder_of(request.names, now);
  } else if (is_taken(owner, request, reply, now)) {
    reply.verdict = Verdict::held;
  } else {
    const auto has_room = [&] {
      return votes_.size() + kMostNames <= limits_.names || votes_.find_given(request.names, {});
    };
    if (!has_room() && now > swept_at_ + 1s) votes_.forget_unused(swept_at_ = now);
    reply.verdict = has_room() && votes_.size() <= limits_.names ? Verdict::granted : Verdict::full;
    if (reply.verdict == Verdict::granted) reply.is_own_epoch = votes_.give(owner, request, now);
  }
  if ((request.from.serves || !request.wants) && votes_.size() + kMostNames <= limits_.names)
    votes_.note_epoch(request, now);
  reply.epoch = votes_.epoch_of(request.names);
  host_.decided(request, reply);
  return reply;
}

void Voter::remind(const Owner& owner, const std::optional<Contender>& contender, Uptime now) {
  const Reminder reminder{owner.tag, contender};
  if (owner.session == Owner::kThisHost) {
    host_.remind_own(reminder);
  } else if (const Client* client = find(owner.session); client && !client->is_stopped) {
    host_.send(*client, {client->number, owner.session, now, reminder});
  }
}

void Voter::drop_stale(Uptime now) {
  std::vector<uint32_t> stale;
  for (const auto& [session, client] : clients_) {
    if (now > std::max(client.opened_at, host_.promised_until(session)) + kSessionLifetime)
      stale.push_back(session);
  }
  for (const uint32_t session : stale) end_if_expired(session, now);
  if (now < swept_at_ + kSweepGap) return;
  swept_at_ = now;
  votes_.forget_unused(now - kEpochLifetime);
}

std::optional<Address> Voter::holder_of(std::span<const Name> names, Uptime now) const {
  const Vote* vote = votes_.find_given(names, std::nullopt);
  if (!vote || !vote->owner) return std::nullopt;
  const uint32_t session = vote->owner->session;
  const bool is_in_force = session == Owner::kThisHost || now < host_.promised_until(session);
  return is_in_force ? std::optional(vote->router) : std::nullopt;
}

}  // namespace vx::arbiter

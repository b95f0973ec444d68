#include "quorum/lease_service.h"

#include "quorum/router_lease.h"

namespace vx {
namespace {

constexpr Duration kTidyGap = 1s;

// A daemon that finds no earlier one's maps cannot know what that one has promised.
arbiter::Uptime first_vote_time(const BpfObject& object, const Clock& clock) {
  vx_renewing state = object.renewing().get(0).value_or(vx_renewing{});
  if (state.votes_from_boot_ns == 0) {
    state.votes_from_boot_ns =
        static_cast<uint64_t>((clock.uptime() + arbiter::kRestartWait).count());
    object.renewing().set(0, state);
  }
  return arbiter::Uptime(state.votes_from_boot_ns);
}

}  // namespace

LeaseService::LeaseService(Loop& loop, Random& random, Netlink& netlink, Sockets& sockets,
                           const LinkCache& links, InterfaceTable& interfaces,
                           const BpfObject& object, BfdService& bfd)
    : ports_(loop, sockets, std::bind_front(&LeaseService::receive, this)),
      sessions_{loop, random, netlink, links, interfaces, object, bfd, ports_},
      votes_from_(first_vote_time(object, loop.clock())),
      own_voter_(random, loop.clock(), object, ports_, votes_from_, own_routers()),
      timer_(loop, [this] { poll(); }) {
  for (const auto& [number, renewal] : object.renewals().entries())
    sessions_.left.emplace(number, renewal);
}

PeerVoter::Routers LeaseService::own_routers() {
  return {[this](const arbiter::Request& request) {
            const RouterLease* router = find(request.names);
            return router && router->members().size() > 1
                       ? router->accepts_members_of(request)
                       : request.members_age < arbiter::kMembersLifetime;
          },
          [this](const arbiter::Reminder& reminder) {
            if (RouterLease* router = find(reminder.tag); router && reminder.contender)
              router->face(*reminder.contender);
          },
          [this](const arbiter::Request& request) {
            if (RouterLease* router = find(request.names)) router->own_vote_released();
          }};
}

void LeaseService::configure(const config::Config& config) {
  Duration shortest = 2 * kTidyGap;
  for (const vrrp::Settings& router : config.routers) {
    if (!router.arbiter) continue;
    if (shortest == 2 * kTidyGap) shortest_gate_lease_ = router.lease();
    shortest = std::min(shortest, router.arbiter->lease);
    shortest_gate_lease_ = std::min(shortest_gate_lease_, router.lease());
  }
  poll_gap_ = shortest / 2;
  const auto keys = config.bfd_keys.find(arbiter::kKeySet);
  ports_.set_keys(keys == config.bfd_keys.end() ? std::nullopt : std::optional(keys->second));
  timer_.set(loop().now());
}

void LeaseService::end_adoption() {
  for (const auto& [number, renewal] : std::exchange(sessions_.left, {}))
    object().renewals().erase(number);
  for (const uint32_t number : object().leases().keys()) {
    if (!sessions_.by_number.contains(number)) object().leases().erase(number);
  }
}

// The routers share their sessions. If those outlived one router's gate, a hung daemon would keep
// the votes of a router that it no longer serves.
void LeaseService::keep_renewing() {
  if (sessions_.by_number.empty()) return;
  object().renewing().set(0, {to_kernel(loop().now() + shortest_gate_lease_ + 2 * poll_gap_),
                              static_cast<uint64_t>(votes_from_.count())});
}

void LeaseService::poll() {
  const TimePoint now = loop().now();
  if (!routers_.empty() || !voter().clients().empty()) timer_.set(now + poll_gap_);
  keep_renewing();
  // A listener may start or end a session.
  for (const auto& [key, weak] : std::map(by_key_)) {
    if (const auto session = weak.lock()) session->poll();
  }
  if (now < tidied_at_ + kTidyGap) return;
  tidied_at_ = now;
  std::erase_if(by_key_, [](const auto& entry) { return entry.second.expired(); });
  ports_.retry();
  voter().drop_stale(loop().clock().uptime());
}

std::shared_ptr<VoterSession> LeaseService::find_or_make(const VoterSession::Key& key) {
  std::shared_ptr<VoterSession> session = by_key_[key].lock();
  if (session) return session;
  by_key_[key] = session = std::make_shared<VoterSession>(sessions_, key);
  keep_renewing();
  timer_.set(loop().now());
  return session;
}

uint32_t LeaseService::add(RouterLease& router, uint32_t wanted) {
  while (wanted == 0 || routers_.contains(wanted)) wanted = random().next();
  routers_.emplace(wanted, &router);
  return wanted;
}

void LeaseService::rename(uint32_t tag, std::span<const arbiter::Name> former,
                          std::span<const arbiter::Name> names) {
  for (const arbiter::Name name : former) named_.erase({name, tag});
  for (const arbiter::Name name : names) named_.emplace(name, tag);
}

RouterLease* LeaseService::find(uint32_t tag) const {
  const auto found = routers_.find(tag);
  return found == routers_.end() ? nullptr : found->second;
}

RouterLease* LeaseService::find(std::span<const arbiter::Name> names) const {
  for (const arbiter::Name name : names) {
    const auto found = named_.lower_bound({name, 0});
    if (found != named_.end() && found->first == name) return find(found->second);
  }
  return nullptr;
}

void LeaseService::receive(const arbiter::Verified<arbiter::Message>& message,
                           const arbiter::Path& path) {
  const auto& body = message.content.body;
  if (std::holds_alternative<arbiter::Open>(body) ||
      std::holds_alternative<arbiter::Request>(body)) {
    voter().receive(message, path, loop().clock().uptime());
    return;
  }
  const auto found = sessions_.by_number.find(message.content.client);
  if (found == sessions_.by_number.end()) return;
  const auto session = by_key_.at(found->second->key()).lock();
  if (session->receive(message.content)) deliver(*session, message.content);
}

// A vote that no router here can use is given back. That also mends a release that was lost.
void LeaseService::deliver(VoterSession& session, const arbiter::Message& message) const {
  if (const auto* reply = std::get_if<arbiter::Reply>(&message.body)) {
    RouterLease* router = find(reply->tag);
    if (router && router->uses(session)) {
      router->receive(session, message.stamp, *reply);
    } else if (reply->verdict == arbiter::Verdict::granted) {
      session.release(reply->tag);
    }
    return;
  }
  const auto& reminder = std::get<arbiter::Reminder>(message.body);
  RouterLease* router = find(reminder.tag);
  if (router && router->uses(session)) {
    router->receive(session, reminder);
  } else if (reminder.contender) {
    session.release(reminder.tag);
  }
}

}  // namespace vx

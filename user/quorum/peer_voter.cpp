#include "quorum/peer_voter.h"

namespace vx {

PeerVoter::PeerVoter(Random& random, const Clock& clock, const BpfObject& object, LeasePorts& ports,
                     arbiter::Uptime votes_from, Routers routers)
    : random_(random),
      clock_(clock),
      object_(object),
      ports_(ports),
      votes_from_(votes_from),
      routers_(std::move(routers)),
      voter_(*this, {VX_LEASE_SESSION_ENTRIES, VX_VOTE_ENTRIES - arbiter::kMostNames}) {
  if (object.is_adopted()) adopt();
}

void PeerVoter::adopt() {
  const arbiter::Uptime now = clock_.uptime();
  for (const uint32_t session : object_.promises().keys()) {
    arbiter::Client client{.opened_at = now, .is_stopped = true};
    if (const auto saved = object_.clients().get(session)) {
      const Socket remote{from_kernel(saved->peer), static_cast<uint16_t>(saved->peer_port)};
      client = {.number = saved->client,
                .lease = saved->lease_us * 1us,
                .path = {remote, from_kernel(saved->local), saved->ifindex},
                .opened_at = now,
                .newest_stamp = arbiter::Uptime(saved->newest_stamp_ns)};
      held_ports_[session] = ports_.hold(saved->ifindex, remote.address.family());
    }
    voter_.restore(session, client);
  }
  for (const auto& [name, saved] : object_.votes().entries()) {
    arbiter::Vote vote{std::nullopt, arbiter::Uptime(saved.since_ns), from_kernel(saved.router),
                       saved.epoch, from_kernel(saved.epoch_router)};
    if (voter_.find(saved.session)) vote.owner = {saved.session, saved.tag};
    voter_.votes().restore(name, vote, now);
  }
}

void PeerVoter::open(uint32_t session, const arbiter::Client& client) {
  const arbiter::Path& path = client.path;
  object_.promises().set(session, {});
  try {
    object_.clients().set(
        session, {client.number, static_cast<uint32_t>(to_microseconds(client.lease)), path.ifindex,
                  path.remote.port, to_kernel(path.local), to_kernel(path.remote.address)});
  } catch (const Error&) {
    object_.promises().erase(session);
    throw;
  }
  held_ports_[session] = ports_.hold(path.ifindex, path.local.family());
}

void PeerVoter::change_saved_client(uint32_t session,
                                    const std::function<void(vx_client&)>& change) const {
  auto saved = object_.clients().get(session);
  if (!saved) return;
  change(*saved);
  object_.clients().set(session, *saved);
}

void PeerVoter::move_clients(const Address& local, uint32_t ifindex, const LinkCache& links) {
  for (const auto& [session, client] : voter_.clients()) {
    if (client.path.local != local || client.is_stopped || links.find(client.path.ifindex))
      continue;
    held_ports_[session] = ports_.hold(ifindex, local.family());
    change_saved_client(session, [&](vx_client& saved) { saved.ifindex = ifindex; });
    voter_.find(session)->path.ifindex = ifindex;
  }
}

arbiter::Uptime PeerVoter::promised_until(uint32_t session) const {
  return arbiter::Uptime(object_.promises().get(session).value_or(vx_promise{}).until_boot_ns);
}

void PeerVoter::close(uint32_t session) {
  object_.promises().erase(session);
  held_ports_.erase(session);
}

// Only a vote for a peer must be saved. A vote that still looks given to a peer after a restart is
// given back when that peer is reminded of it.
void PeerVoter::save(arbiter::Name name, const arbiter::Vote* vote) {
  if (!vote) {
    object_.votes().erase(name);
    return;
  }
  const arbiter::Owner owner = vote->owner.value_or(arbiter::Owner{});
  try {
    object_.votes().set(
        name, {owner.session, owner.tag, static_cast<uint64_t>(vote->since.count()), vote->epoch,
               to_kernel(vote->router), to_kernel(vote->epoch_router)});
  } catch (const Error&) {
    if (owner.session != arbiter::Owner::kThisHost) throw;
  }
}

// After a restart the key of the client's last message is not known.
void PeerVoter::send(const arbiter::Client& client, const arbiter::Message& message) {
  const bool is_reminder = std::holds_alternative<arbiter::Reminder>(message.body);
  const auth::Key* key = arbiter::find_key(ports_.keys(), client.key_id);
  ports_.send(client.path, message,
              key || !is_reminder ? key : arbiter::signing_key(ports_.keys()));
}

// The session outlasts a restart, so the next daemon must know which of its requests are old.
void PeerVoter::note_request(uint32_t session, const arbiter::Client& client) {
  change_saved_client(session, [&](vx_client& saved) {
    saved.newest_stamp_ns = static_cast<uint64_t>(client.newest_stamp.count());
  });
}

// Every quorum includes the router's own host. So a forgotten promise can be broken only by a vote
// for one of this host's own routers, and a vote for a peer need not wait.
void PeerVoter::consider(const arbiter::Owner& owner, const arbiter::Request& request,
                         arbiter::Reply& reply) {
  const arbiter::Uptime now = clock_.uptime();
  if (owner.session == arbiter::Owner::kThisHost) {
    if (request.wants && now < votes_from_ && !request.from.serves) {
      reply.verdict = arbiter::Verdict::starting;
      reply.wait = votes_from_ - now;
    }
    return;
  }
  if (!request.wants) {
    routers_.released(request);
  } else if (!routers_.accepts_members(request)) {
    reply.verdict = arbiter::Verdict::other_members;
  }
}

}  // namespace vx

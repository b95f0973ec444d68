#include "arbiter/server.h"

#include "arbiter/state_file.h"
#include "proto/base/text.h"
#include "sys/error.h"
#include "sys/log.h"

namespace vx::arbiter {
namespace {

constexpr size_t kMostSessions = 8192;
constexpr size_t kMostRouters = 32768;
constexpr Duration kTidyGap = 1s;
constexpr Duration kWaitStep = 20ms;
constexpr Duration kWarningShownFor = 1min;

// The routes choose the link for an answer, unless the address is of use on one link only.
Path routed(Path path) {
  if (!path.remote.address.is_link_local() && !path.local.is_link_local()) path.ifindex = 0;
  return path;
}

}  // namespace

// The wait does not depend on the file, so losing that breaks no promise.
Server::Server(Loop& loop, Random& random, Files& files, Sockets& sockets,
               std::unique_ptr<Worker> worker, Options options)
    : loop_(loop),
      random_(random),
      files_(files),
      options_(std::move(options)),
      voter_(*this, {kMostSessions, kMostRouters * kMostOwnNames}),
      registry_(kMostRouters),
      wait_timer_(loop, [this] { count_wait(); }),
      timer_(loop, [this] { tidy(); }),
      worker_(std::move(worker)) {
  for (const Socket& where : options_.listen) {
    Port& port = ports_.emplace_back();
    port.where = where;
    port.socket = sockets.open_udp(where, 0);
    port.watch.emplace(loop, port.socket->fd(), [this, &port] {
      port.socket->drain(std::bind_front(&Server::read, this, std::ref(port)));
    });
  }
  wait_counted_at_ = uptime();
  wait_timer_.set(loop.now());
  load();
  timer_.set(loop.now() + kTidyGap);
}

void Server::load() {
  const auto text = files_.read(options_.state_file);
  const auto saved = text ? parse_state(*text) : std::vector<SavedMember>{};
  if (!saved || saved->size() > kMostRouters) {
    warn("load",
         fmt::format("{} is damaged or from a later release, so the members are learnt afresh",
                     options_.state_file.string()));
    return;
  }
  for (SavedMember entry : *saved) {
    entry.member.heard_at = uptime();
    for (const Name name : entry.member.names)
      voter_.votes().restore(name, {.epoch = entry.epoch, .epoch_router = entry.epoch_router},
                             uptime());
    registry_.restore(std::move(entry.member));
  }
}

// The wait is also the routers' chance to report their lists of members. So time in which the
// arbiter could not answer them, such as a stall or a slow disk, does not count.
void Server::count_wait() {
  const Uptime now = uptime();
  wait_left_ -= std::min(now - std::exchange(wait_counted_at_, now), 2 * kWaitStep);
  if (!is_voting()) wait_timer_.set(loop_.now() + std::min(wait_left_, kWaitStep));
}

void Server::tidy() {
  timer_.set(loop_.now() + kTidyGap);
  voter_.drop_stale(uptime());
  registry_.drop_stale([&](uint32_t session) { return promises_.contains(session); }, uptime());
  if (is_saving_) return;
  const bool has_new_members = registry_.take_changed();
  if (!std::exchange(has_new_epoch_, false) && !has_new_members) return;
  is_saving_ = true;
  const auto code = std::make_shared<int>();
  const auto text = std::make_shared<const std::string>(format_state(registry_, voter_.votes()));
  worker_->run([code, text, &files = files_,
                file = options_.state_file] { *code = replace_file(files, file, *text); },
               [this, code, departing = registry_.departing()] {
                 is_saving_ = false;
                 for (const Owner& owner :
                      registry_.drop_saved(*code == 0 ? departing : std::vector<Registry::Id>{}))
                   voter_.remind(owner, std::nullopt, uptime());
                 has_new_epoch_ |= *code != 0;
                 if (*code != 0)
                   warn("save",
                        system_error("write " + options_.state_file.string(), *code).what());
               });
}

void Server::read(Port& port, ByteView payload, const Path& path) {
  if (is_renewal(payload)) {
    const auto decoded = decode_renewal(payload, options_.keys);
    const auto* renewal = std::get_if<0>(&decoded);
    renewal ? answer_renewal(port, *renewal, routed(path))
            : refuse(std::get<Refusal>(decoded), path);
    return;
  }
  const auto decoded = decode_message(payload, options_.keys);
  const auto* message = std::get_if<0>(&decoded);
  if (!message) {
    refuse(std::get<Refusal>(decoded), path);
    return;
  }
  Path from = routed(path);
  from.local_port = port.where.port;
  if (!voter_.receive(*message, from, uptime())) counters_.unknown++;
}

// Only a renewal that echoes a recent answer gets a promise. Otherwise a client that cannot hear,
// or a replay, would keep its votes for ever.
void Server::answer_renewal(const Port& port, const Verified<Renewal>& renewal, const Path& path) {
  Renewal answer = renewal.content;
  const Client* client = voter_.find(answer.voter);
  if (!client || client->number != answer.client || client->is_stopped ||
      answer.kind != Renewal::Kind::renewal) {
    counters_.unknown++;
    return;
  }
  counters_.renewals++;
  const Uptime now = uptime();
  const Duration promise = promise_for(client->lease);
  const bool is_fresh = answer.voter_time <= now && now - answer.voter_time < promise;
  if (is_fresh) promises_[answer.voter] = now + promise;
  answer.kind = is_fresh ? Renewal::Kind::promise : Renewal::Kind::answer;
  answer.voter_time = now;
  port.socket->send(path, encode(answer, find_key(options_.keys, renewal.key_id)));
}

void Server::refuse(Refusal refusal, const Path& path) {
  if (refusal == Refusal::malformed) {
    counters_.malformed++;
    return;
  }
  counters_.not_authentic++;
  warn("key", fmt::format("a message from {} was not signed with a key of this arbiter; it needs "
                          "the same [auth] as its routers",
                          to_string(path.remote.address)));
}

void Server::warn(std::string_view topic, const std::string& text) {
  if (notices_.raise(topic, text, kWarningShownFor, loop_.now())) log_warning("arbiter", text);
}

Uptime Server::promised_until(uint32_t session) const {
  const auto found = promises_.find(session);
  return found == promises_.end() ? Uptime{} : found->second;
}

void Server::send(const Client& client, const Message& message) {
  const Path& path = client.path;
  const auto port = std::ranges::find_if(ports_, [&](const Port& any) {
    const Address& own = any.where.address;
    return any.where.port == path.local_port && own.family() == path.local.family() &&
           (own == path.local || !own.is_unicast());
  });
  if (port != ports_.end())
    port->socket->send(path, encode(message, find_key(options_.keys, client.key_id)));
}

void Server::consider(const Owner& owner, const Request& request, Reply& reply) {
  const Uptime now = uptime();
  counters_.requests++;
  if (!is_voting()) count_wait();
  epoch_before_request_ = voter_.votes().epoch_of(request.names);
  Registry::Outcome outcome = registry_.note(owner, request, now, !is_voting());
  for (const Owner& outdated : outcome.outdated) voter_.remind(outdated, std::nullopt, now);
  reply.members = std::move(outcome.members);
  reply.verdict = outcome.refusal.value_or(reply.verdict);
  if (reply.verdict == Verdict::full)
    warn("full",
         fmt::format("there is no room for a router of {}", to_string(request.from.router)));
  // A list of members is as good as a vote, and may lack the router of a forgotten promise.
  if (!is_voting()) {
    reply.members.clear();
    reply.verdict = Verdict::starting;
    reply.wait = wait_left_;
  }
}

void Server::decided(const Request& request, const Reply& reply) {
  if (!reply.is_own_epoch || reply.epoch == epoch_before_request_) return;
  counters_.owner_changes++;
  log_info("arbiter", fmt::format("{} (VRID {}) goes to {}, epoch {}", one_line(request.label),
                                  request.vrid, to_string(request.from.router), reply.epoch));
}

}  // namespace vx::arbiter

#include "quorum/voter_session.h"

#include "sys/log.h"

namespace vx {
namespace {

using arbiter::Uptime;

constexpr Duration kFirstOpenRetry = 2ms;
constexpr Duration kSlowestOpenRetry = 250ms;
constexpr Duration kPathRefresh = 1s;

static_assert(VX_LEASE_PORT == arbiter::kPort && VX_LEASE_KEY_SET == arbiter::kKeySet &&
              VX_MOST_MEMBERS == arbiter::kMostMembers &&
              arbiter::promise_for(100ns) == Duration(VX_PROMISE_PERCENT));

}  // namespace

VoterSession::VoterSession(Context& context, const Key& key)
    : context_(context),
      key_(key),
      lapsed_at_(context.loop.now()),
      retry_(kFirstOpenRetry),
      timer_(context.loop, [this] { step(); }) {
  adopt();
  if (number_ == 0) take_number();
  was_live_ = is_live();
  timer_.set(context_.loop.now());
}

VoterSession::~VoterSession() {
  try {
    drop_number();
  } catch (const std::exception& error) {  // The pacer skips a number that has no session.
    log_warning("arbiter", error.what());
  }
}

void VoterSession::adopt() {
  const auto found = std::ranges::find_if(context_.left, [&](const auto& entry) {
    const vx_renewal& left = entry.second;
    return from_kernel(left.peer) == key_.voter.address && left.peer_port == key_.voter.port &&
           left.scope == key_.scope && left.lease_us * 1us == key_.lease &&
           (!key_.local || key_.local == from_kernel(left.local));
  });
  const Link* link =
      found == context_.left.end() ? nullptr : context_.links.find(found->second.ifindex);
  if (!link) return;
  const auto [number, left] = *found;
  context_.left.erase(found);
  use_path(Link(*link), from_kernel(left.local), std::bit_cast<Mac>(left.next_hop_mac));
  number_ = number;
  voter_number_ = left.voter;
  context_.by_number[number_] = this;
  context_.bfd.maps().roster().add(number_);
}

void VoterSession::take_number() {
  do {
    number_ = context_.random.next();
  } while (number_ == 0 || context_.by_number.contains(number_) ||
           context_.left.contains(number_) || context_.bfd.maps().roster().has(number_));
  context_.by_number[number_] = this;
}

void VoterSession::drop_number() {
  context_.by_number.erase(number_);
  context_.object.renewals().erase(number_);
  context_.object.leases().erase(number_);
  context_.bfd.maps().roster().remove_if([&](uint32_t listed) { return listed == number_; });
  voter_number_ = 0;
  until_ = {};
}

bool VoterSession::is_live() const {
  const Clock& clock = context_.loop.clock();
  if (voter_number_ != 0 && clock.uptime() >= until_)
    until_ = Uptime(context_.object.leases().get(number_).value_or(vx_lease{}).until_boot_ns);
  const bool answer = clock.uptime() < until_;
  has_news_ |= answer != was_live_;
  return answer;
}

std::optional<Duration> VoterSession::round_trip() const {
  const auto lease = is_live() ? context_.object.leases().get(number_) : std::nullopt;
  return lease ? std::optional(Duration(lease->rtt_ns)) : std::nullopt;
}

void VoterSession::poll() {
  const bool is_live_now = is_live();
  if (!std::exchange(has_news_, false)) return;
  if (std::exchange(was_live_, is_live_now) && !is_live_now) {
    lapsed_at_ = context_.loop.now();
    opening_since_ = context_.loop.clock().uptime();
    retry_ = kFirstOpenRetry;
    timer_.set(lapsed_at_);
  }
  changes.notify();
}

// While there is no promise, the voter is asked whether it still has the session.
void VoterSession::step() {
  try {
    find_path();
  } catch (const Error& error) {
    if (logged_.may_log("path", context_.loop.now())) log_warning("arbiter", error.what());
  }
  poll();
  if (!was_live_) send_body(arbiter::Open{key_.lease});
  timer_.set(context_.loop.now() + (was_live_ ? kPathRefresh : retry_));
  retry_ = std::min(2 * retry_, kSlowestOpenRetry);
}

// A known path is kept until another is found, because the cause may be a passing one.
void VoterSession::find_path() {
  const Link* scope = context_.links.find(key_.scope);
  if (!scope && key_.scope != 0) return;
  const Address& voter = key_.voter.address;
  const auto route = scope && scope->kind != "vrf" ? RouteTo{key_.scope}
                                                   : context_.netlink.find_route(voter, key_.scope);
  const Link* found = route ? context_.links.find(route->ifindex) : nullptr;
  if (!route || !found) return;
  const Link link = *found;  // A copy, because attaching to it updates the cache.
  const auto local = key_.local ? key_.local : choose_source(link, route->source);
  const auto hop = context_.links.find_next_hop(link.index, voter, key_.local.has_value());
  if (!local || !hop) return;
  use_path(link, *local, hop->mac);
  if (voter_number_ != 0) write();
}

// The route's source may be a virtual address, which the host loses with its lease.
std::optional<Address> VoterSession::choose_source(const Link& link,
                                                   std::optional<Address> preferred) const {
  if (preferred && context_.links.find_own(*preferred)) return preferred;
  const Address& voter = key_.voter.address;
  const auto found = std::ranges::find_if(link.addresses, [&](const LinkAddress& own) {
    const Address& address = own.prefix.address;
    return !own.ours && own.usable && address.family() == voter.family() &&
           address.is_link_local() == voter.is_link_local();
  });
  return found == link.addresses.end() ? std::nullopt : std::optional(found->prefix.address);
}

// The promises come back on this link, so it needs our programs even if no router runs on it.
void VoterSession::use_path(const Link& link, const Address& local, const Mac& next_hop) {
  reservation_ = context_.interfaces.open(link.name).reserve();
  port_ = context_.ports.hold(link.index, local.family());
  path_ = {key_.voter, local, link.index};
  local_mac_ = link.mac;
  next_hop_ = next_hop;
}

void VoterSession::write() const {
  if (!path_) return;
  context_.object.renewals().set(number_,
                                 {.voter = voter_number_,
                                  .lease_us = static_cast<uint32_t>(to_microseconds(key_.lease)),
                                  .ifindex = path_->ifindex,
                                  .local = to_kernel(path_->local),
                                  .peer = to_kernel(key_.voter.address),
                                  .local_mac = to_kernel(local_mac_),
                                  .next_hop_mac = to_kernel(next_hop_),
                                  .peer_port = key_.voter.port,
                                  .scope = key_.scope});
}

bool VoterSession::receive(const arbiter::Message& message) {
  if (const auto* answer = std::get_if<arbiter::Opened>(&message.body)) {
    if (message.stamp >= opening_since_ && message.voter != 0 && !is_live())
      opened(message.voter, answer->voter_time);
    return false;
  }
  if (voter_number_ == 0 || message.voter != voter_number_) return false;
  if (!std::holds_alternative<arbiter::Reminder>(message.body)) return message.stamp <= last_stamp_;
  const uint64_t voter_stamp =
      context_.object.leases().get(number_).value_or(vx_lease{}).voter_stamp;
  return message.stamp + key_.lease >= Uptime(voter_stamp << VX_LEASE_STAMP_SHIFT);
}

void VoterSession::opened(uint32_t voter, Uptime voter_time) {
  if (voter == voter_number_) return;
  if (voter_number_ != 0) {
    drop_number();
    take_number();
    retry_ = kFirstOpenRetry;
    timer_.set(context_.loop.now());
    changes.notify();
    return;
  }
  const auto voter_stamp = static_cast<uint64_t>(voter_time.count()) >> VX_LEASE_STAMP_SHIFT;
  context_.object.leases().set(number_, {.voter_stamp = voter_stamp});
  voter_number_ = voter;
  opened_at_ = context_.loop.clock().uptime();
  context_.bfd.maps().roster().add(number_);
  context_.bfd.start_pacer();
  retry_ = kFirstOpenRetry;
  timer_.set(context_.loop.now() + retry_);
  write();
}

void VoterSession::release(uint32_t tag) {
  if (path_) send({.tag = tag, .since = context_.loop.clock().uptime(), .from = {path_->local}});
}

void VoterSession::send_body(decltype(arbiter::Message::body) body) {
  if (!path_) return;
  last_stamp_ = std::max(last_stamp_ + 1ns, context_.loop.clock().uptime());
  context_.ports.send(*path_, {number_, voter_number_, last_stamp_, std::move(body)},
                      arbiter::signing_key(context_.ports.keys()));
}

}  // namespace vx

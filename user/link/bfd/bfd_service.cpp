#include "link/bfd/bfd_service.h"

#include <algorithm>
#include <set>
#include <string>

#include "sys/log.h"

namespace vx {
namespace {

constexpr Duration kCheckInterval = 250ms;
constexpr Duration kAuditPausePerSession = 1ms;
constexpr Duration kRepairPause = 1s;
constexpr Duration kProbersInterval = 100ms;
// A Backup whose session is Down probes only once a second, and must still be counted.
constexpr Duration kProberCountedFor = 3s;

}  // namespace

BfdService::BfdService(Loop& loop, Random& random, const BpfObject& object, Pacer& pacer,
                       std::unique_ptr<SessionEvents> events)
    : loop_(loop),
      random_(random),
      pacer_(pacer),
      maps_(object, random),
      events_(std::move(events)),
      watch_(loop, events_->fd(), [this] { read_events(); }),
      check_timer_(loop, [this] { check(); }),
      probers_timer_(loop, [this] { check_probers(); }),
      token_timer_(loop, [this] { pacer_.send_token(); }) {}

void BfdService::set_lease(Duration lease) {
  lease_ = lease;
  renew_lease();
}

void BfdService::start() {
  pacer_.repair();
  maps_.end_inheritance();
  started_at_ = loop_.now();
  check();
}

// An advert sent just before the next check starts a new lease for its router. The pacer's lease
// has a margin so that it outlasts that lease too.
void BfdService::renew_lease() { pacer_.renew(loop_.now() + 2 * kCheckInterval + lease_); }

void BfdService::repair_pacer() {
  repair_again_at_.reset();
  std::string text = "its links were changed by someone else; repaired them";
  try {
    if (!pacer_.repair()) return;
    pacer_.send_token();
  } catch (const Error& error) {
    text = error.what();
    repair_again_at_ = loop_.now() + kRepairPause;
  }
  if (logged_.may_log(repair_again_at_ ? "broken" : "repaired", loop_.now()))
    log_warning("pacer", text);
}

uint32_t BfdService::allocate(detect::Pools& pools) {
  for (;;) {
    const uint32_t id = random_.next();
    if (id != 0 && pools_.emplace(id, &pools).second) return id;
  }
}

void BfdService::release(uint32_t id) {
  maps_.remove(id);
  pools_.erase(id);
  alarms_.erase(id);
  verdicts_.erase(id);
}

void BfdService::release_all(const detect::Pools& pools) {
  std::erase_if(pools_, [&](const auto& entry) {
    if (entry.second != &pools) return false;
    maps_.remove(entry.first);
    alarms_.erase(entry.first);
    verdicts_.erase(entry.first);
    return true;
  });
}

bool BfdService::is_relied_on() const {
  return std::ranges::any_of(pools_,
                             [](const auto& entry) { return entry.second->is_relied_on(); });
}

// A failover starts here. An event only names a session; the session's entry in `watches` says
// whether the peer has fallen silent. The session's detector then calls vrrp::Router::active_lost.
void BfdService::read_events() {
  std::set<uint32_t> silent_links;
  for (const uint32_t id : events_->take()) {
    const bfd::Observation seen = maps_.observe(id);
    if (seen.silent_since) silent_links.insert(maps_.ifindex_of(id));
    deliver(id, seen);
  }
  for (const uint32_t ifindex : silent_links) {
    if (on_silence_) on_silence_(ifindex);
  }
}

void BfdService::deliver(uint32_t id, const bfd::Observation& seen) {
  const auto found = pools_.find(id);
  if (found == pools_.end()) return;  // The session ended after the event was written.
  // This comes first, so that no router disarms an open gate on hearing that its session is Down.
  if (seen.verdict_at && std::exchange(verdicts_[id], seen.verdict_at) != seen.verdict_at &&
      on_alarm_) {
    on_alarm_({.kind = BfdAlarm::Kind::verdict,
               .ifindex = maps_.ifindex_of(id),
               .peer = maps_.peer_of(id),
               .session = id,
               .at = *seen.verdict_at});
  }
  found->second->observe(id, seen, loop_.now());
  if (!seen.silent_since && !seen.is_doubted) return;
  const auto kind = seen.silent_since ? BfdAlarm::Kind::silence : BfdAlarm::Kind::doubt;
  raise_alarm(id, {kind, maps_.ifindex_of(id), maps_.peer_of(id), seen.peer_is_vrrp_xdp},
              seen.heard_at);
}

void BfdService::raise_alarm(uint32_t id, BfdAlarm alarm, TimePoint heard_at) {
  const std::pair raised(alarm.kind, heard_at);
  if (std::exchange(alarms_[id], raised) != raised && on_alarm_) on_alarm_(alarm);
}

// A reflector has no timer, because that would cost something for each probe. An Active need not
// learn as quickly as a Backup that its peer has gone.
void BfdService::check_probers() {
  if (!maps_.has_reflectors()) return;
  const TimePoint now = loop_.now();
  probers_timer_.set(now + kProbersInterval);
  for (const auto& [reflector, probers] : maps_.probers()) {
    const auto is_silent = [&](const Prober& prober) {
      return now >= prober.last_probe + prober.timing.detection_time();
    };
    const auto is_counted = [&](const Prober& prober) {
      return now < prober.last_probe + prober.timing.detection_time() + kProberCountedFor;
    };
    maps_.set_one_prober(reflector, std::ranges::count_if(probers, is_counted) == 1);
    if (!std::ranges::all_of(probers, is_silent)) continue;
    const Prober& last = *std::ranges::max_element(probers, {}, &Prober::last_probe);
    raise_alarm(reflector, {.ifindex = maps_.ifindex_of(reflector), .peer = last.address},
                last.last_probe);
  }
}

void BfdService::audit(TimePoint now) {
  for (const uint32_t id : maps_.audit()) {
    if (const auto found = pools_.find(id); found != pools_.end()) {
      found->second->report_tampering(id, now);
    } else {
      log_warning("bfd", fmt::format("critical: VRRP and BFD are inconsistent: removed "
                                     "session {} from the kernel, as no router has it",
                                     id));
    }
  }
}

void BfdService::check() {
  const TimePoint now = loop_.now();
  check_timer_.set(now + kCheckInterval);
  renew_lease();
  if (is_due(repair_again_at_, now)) repair_pacer();
  const bool is_audit_due = now >= next_audit_;
  if (is_audit_due) {
    next_audit_ = now + pools_.size() * kAuditPausePerSession;
    audit(now);
  }
  const bool has_timed_out = maps_.time_inherited_tails(now - started_at_, now);
  const uint64_t lost = maps_.events_lost();
  if (std::exchange(events_lost_, lost) != lost || has_timed_out || is_audit_due) {
    for (const auto& [id, seen] : maps_.observe_all()) deliver(id, seen);
  }
  if (!probers_timer_.is_set()) check_probers();
  if (maps_.has_senders() && !pacer_.is_running(now)) pacer_.send_token();
}

}  // namespace vx

#include "vip/virtual_addresses.h"

#include <utility>

#include "sys/log.h"

namespace vx {

VirtualAddresses::VirtualAddresses(Loop& loop, HostAddresses& host, const vrrp::VipConfig& config,
                                   Gate& gate, uint32_t ifindex, const std::set<Address>& unowned,
                                   OnFailure on_failure)
    : loop_(loop),
      host_(host),
      config_(config),
      gate_(gate),
      ifindex_(ifindex),
      unowned_(unowned),
      on_failure_(std::move(on_failure)),
      task_(loop, [this] { step(); }),
      renewal_(loop, [this] { renew(); }) {}

VirtualAddresses::~VirtualAddresses() {
  try {
    is_keeping_ = false;
    release();
    // A dead daemon's address may still be there, and the gate that fences it is about to go.
    for (const Prefix& prefix : config_.addresses) {
      if (const LinkAddress* found = find(prefix.address); found && found->ours)
        enqueue(prefix.address);
    }
    while (!is_idle()) work(true);
  } catch (const std::exception& error) {
    log_warning(config_.router, error.what());
  }
}

// That daemon gave them a lifetime that outlasts its lease by at least one renewal period.
void VirtualAddresses::inherit(TimePoint lease_end) {
  for (const Prefix& prefix : config_.addresses) {
    if (const LinkAddress* found = find(prefix.address); found && found->ours)
      added_[prefix.address] = lease_end + host_.renewal_period();
  }
}

std::optional<std::string> VirtualAddresses::take(bool at_once) {
  active_ = is_awaited_ = true;
  follow_role();
  return work(at_once);
}

void VirtualAddresses::release() {
  active_ = is_awaited_ = false;
  problem_.reset();
  follow_role();
  work(false);
}

void VirtualAddresses::set_keeping(bool is_keeping) {
  if (std::exchange(is_keeping_, is_keeping) == is_keeping || !config_.keeps_ipv6) return;
  renew();
  if (!is_keeping && !active_) release();
}

// The kept addresses stay as they are, so their timer must run on.
void VirtualAddresses::follow_role() { keeps_any() ? enqueue_all(false) : renew(); }

void VirtualAddresses::renew() {
  enqueue_all(true);
  const bool wants_any = wants_all() || keeps_any();
  renewal_.set(wants_any ? Deadline(loop_.now() + host_.renewal_period()) : std::nullopt);
}

void VirtualAddresses::enqueue_all(bool renews_kept) {
  for (const auto& [address, until] : added_) {
    if (!is_wanted(address) || !config_.find(address)) enqueue(address);
  }
  for (const bool link_local : {false, true}) {
    for (const auto& [address, length] : config_.addresses) {
      if (address.is_link_local() == link_local && is_wanted(address) &&
          (renews_kept || !is_kept_and_there(address)))
        enqueue(address);
    }
  }
}

// The fence has some slack, because the kernel looks for expired addresses only about once a
// second.
void VirtualAddresses::set_fence(bool any_on_link) {
  constexpr Duration kSlack = 3s;
  const Duration length = any_on_link ? 2 * host_.renewal_period() + kSlack : 0s;
  gate_.set_fence(any_permanent_ ? std::nullopt
                                 : std::optional(std::chrono::ceil<std::chrono::seconds>(length)));
}

void VirtualAddresses::reconcile() {
  any_permanent_ = false;
  bool any_on_link = false;
  bool any_missing = false;
  for (const Prefix& prefix : config_.addresses) {
    const LinkAddress* found = find(prefix.address);
    any_on_link |= found != nullptr;
    any_permanent_ |= found && (found->permanent || !found->ours);
    any_missing |= !found && is_wanted(prefix.address);
    const bool is_own = found && !found->ours && config_.is_owner;
    if (!is_own && is_wanted(prefix.address) != (found != nullptr)) enqueue(prefix.address);
  }
  if (!any_missing) problem_.reset();
  set_fence(any_on_link);
}

void VirtualAddresses::enqueue(const Address& address) {
  if (queued_.insert(address).second)
    (is_kept_and_there(address) ? kept_queue_ : queue_).push_back(address);
  post();
}

void VirtualAddresses::post() {
  using Rank = Loop::Task::Rank;
  if (queue_.empty() || queue_.front().is_link_local()) is_awaited_ = false;
  if (!is_idle()) task_.post(is_awaited_ ? Rank::urgent : Rank::routine);
}

void VirtualAddresses::step() {
  const auto failure = is_idle() ? std::nullopt : sync_next();
  post();
  if (failure) on_failure_(*failure);
}

std::optional<std::string> VirtualAddresses::work(bool at_least_one) {
  auto failure = at_least_one && !is_idle() ? sync_next() : std::nullopt;
  while (!failure && !queue_.empty() && !host_.is_hurried()) failure = sync_next();
  post();
  return failure;
}

std::optional<std::string> VirtualAddresses::sync_next() {
  std::list<Address>& queue = queue_.empty() ? kept_queue_ : queue_;
  const Address address = queue.front();
  queue.pop_front();
  queued_.erase(address);
  return sync(address);
}

std::optional<std::string> VirtualAddresses::sync(const Address& address) {
  host_.refresh();
  auto added = added_.extract(address);
  const Prefix* listed = config_.find(address);
  const LinkAddress* found = find(address);
  if (listed && config_.is_owner && found && !found->ours) return std::nullopt;

  if (listed && is_wanted(address)) {
    if (!found && added && loop_.now() < added.mapped() && host_.is_link_up(ifindex_))
      warn("missing", to_string(*listed) + " was removed by someone else; putting it back");
    const bool is_outdated = outdated_.erase(address) != 0;
    if (found && (is_outdated || found->prefix != *listed)) remove(address);
    auto failure = add(*listed);
    if (!failure) return std::nullopt;
    added_.insert(std::move(added));  // If it is still there, it is still ours to remove.
    return failure_to_report(*listed, std::move(*failure));
  }
  if (listed && found && !added) {
    warn("unwanted", fmt::format("{} is on {} but this router does not hold it; removing it",
                                 to_string(address), config_.interface));
  }
  // A reload has given the address to another router.
  const bool has_moved = !listed && (unowned_.contains(address) || gate_.is_anothers(address));
  if (found && !has_moved) remove(address);
  return std::nullopt;
}

// An address lasts through one failed renewal. Trying again costs the clients less than a failover,
// so that failure is only a warning. So is a Backup's, because its takeover tries again.
std::optional<std::string> VirtualAddresses::failure_to_report(const Prefix& prefix,
                                                               std::string failure) {
  const auto added = added_.find(prefix.address);
  const bool lasts = added != added_.end() && find(prefix.address) &&
                     loop_.now() + host_.renewal_period() < added->second;
  if (lasts) {
    warn("renewal", failure + "; it is still there, and this is tried again");
  } else if (!config_.tracked || !active_) {
    warn("add", problem_.emplace(std::move(failure)));
  } else {
    return failure;
  }
  return std::nullopt;
}

// The lifetime must outlast the lease, even if the daemon dies just before a renewal that is
// already a whole period late.
std::optional<std::string> VirtualAddresses::add(const Prefix& prefix) {
  const auto lifetime =
      std::chrono::ceil<std::chrono::seconds>(config_.lease + 2 * host_.renewal_period());
  set_fence(true);
  const TimePoint until = loop_.now() + lifetime - 1s;  // The kernel counts whole seconds.
  AddressOptions options = config_.options_of(prefix.address);
  options.is_deprecated = config_.deprecated.contains(prefix.address);
  if (const int code = host_.add(ifindex_, prefix, lifetime, options)) {
    return fmt::format("cannot add {} to {}: {}", to_string(prefix), config_.interface,
                       error_text(code));
  }
  added_[prefix.address] = until;
  return std::nullopt;
}

void VirtualAddresses::remove(const Address& address) {
  if (const int code = host_.remove(ifindex_, address))
    warn("remove", fmt::format("cannot remove {}: {}", to_string(address), error_text(code)));
}

// The warnings are rate-limited, because a network manager may keep undoing our changes for ever.
void VirtualAddresses::warn(std::string_view topic, const std::string& text) {
  if (logged_.may_log(topic, loop_.now())) log_warning(config_.router, text);
}

}  // namespace vx

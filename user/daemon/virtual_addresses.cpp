#include "daemon/virtual_addresses.h"

#include "net/addresses.h"
#include "os/log.h"

namespace vx::daemon {

VirtualAddresses::VirtualAddresses(const Services& services, const vrrp::Tenancy& tenancy,
                                   offload::Gate& gate, uint32_t ifindex,
                                   const std::set<Address>& borrowed, OnFailure on_failure)
    : services_(services),
      tenancy_(tenancy),
      gate_(gate),
      ifindex_(ifindex),
      borrowed_(borrowed),
      on_failure_(std::move(on_failure)),
      chore_(services.loop, [this] { step(); }),
      renewal_(services.loop, [this] { renew(); }) {}

VirtualAddresses::~VirtualAddresses() {
  try {
    release();
    while (!is_idle()) work(true);
  } catch (const std::exception& error) {
    log_warning(tenancy_.router, error.what());
  }
}

std::optional<std::string> VirtualAddresses::take(bool at_once) {
  active_ = is_awaited_ = true;
  renew();
  return work(at_once);
}

void VirtualAddresses::release() {
  active_ = is_awaited_ = false;
  problem_.reset();
  renew();
  work(false);
}

void VirtualAddresses::renew() {
  for (const auto& [address, until] : added_) {
    if (!is_wanted() || !tenancy_.find(address)) enqueue(address);
  }
  for (const bool link_local : {false, true}) {
    for (const Prefix& prefix : tenancy_.addresses) {
      if (is_wanted() && prefix.address.is_link_local() == link_local) enqueue(prefix.address);
    }
  }
  renewal_.set(is_wanted() ? Deadline(Clock::now() + services_.address_renewal) : std::nullopt);
}

// The kernel looks for expired addresses only about once a second.
void VirtualAddresses::set_fence(bool any_on_link) {
  constexpr Duration kSlack = 3s;
  const Duration length = any_on_link ? 2 * services_.address_renewal + kSlack : 0s;
  gate_.set_fence(any_permanent_ ? std::nullopt
                                 : std::optional(std::chrono::ceil<std::chrono::seconds>(length)));
}

void VirtualAddresses::reconcile() {
  any_permanent_ = false;
  bool any_on_link = false;
  bool any_missing = false;
  for (const Prefix& prefix : tenancy_.addresses) {
    const net::LinkAddress* found = find(prefix.address);
    any_on_link |= found != nullptr;
    any_permanent_ |= found && (found->permanent || !found->ours);
    any_missing |= !found;
    const bool is_own = found && !found->ours && tenancy_.is_owner;
    if (!is_own && is_wanted() != (found != nullptr)) enqueue(prefix.address);
  }
  if (!any_missing) problem_.reset();
  set_fence(any_on_link);
}

const net::LinkAddress* VirtualAddresses::find(const Address& address) const {
  const net::Link* link = services_.inventory.find(ifindex_);
  return link ? link->find(address) : nullptr;
}

void VirtualAddresses::enqueue(const Address& address) {
  if (queued_.insert(address).second) queue_.push_back(address);
  post();
}

void VirtualAddresses::post() {
  using Rank = Loop::Chore::Rank;
  if (is_idle() || queue_.front().is_link_local()) is_awaited_ = false;
  if (!is_idle()) chore_.post(is_awaited_ ? Rank::urgent : Rank::routine);
}

void VirtualAddresses::step() {
  const auto failure = is_idle() ? std::nullopt : settle_next();
  post();
  if (failure) on_failure_(*failure);
}

std::optional<std::string> VirtualAddresses::work(bool at_least_one) {
  std::optional<std::string> failure;
  while (!failure && !is_idle() &&
         (std::exchange(at_least_one, false) || !services_.is_hurried())) {
    failure = settle_next();
  }
  post();
  return failure;
}

std::optional<std::string> VirtualAddresses::settle_next() {
  const Address address = queue_.front();
  queue_.pop_front();
  queued_.erase(address);
  return settle(address);
}

std::optional<std::string> VirtualAddresses::settle(const Address& address) {
  services_.inventory.update();
  auto added = added_.extract(address);
  const Prefix* listed = tenancy_.find(address);
  const net::LinkAddress* found = find(address);
  if (listed && tenancy_.is_owner && found && !found->ours) return std::nullopt;

  if (listed && is_wanted()) {
    const net::Link* link = services_.inventory.find(ifindex_);
    if (!found && added && Clock::now() < added.mapped() && link && link->up)
      warn("missing", to_string(*listed) + " was removed by someone else; putting it back");
    if (found && found->prefix != *listed) remove(address);
    auto failure = add(*listed);
    if (!failure) return std::nullopt;
    added_.insert(std::move(added));  // If it is still there, it is still ours to remove.
    return judge_failure(*listed, std::move(*failure));
  }
  if (listed && found && !added) {
    warn("unwanted", fmt::format("{} is on {} but this router does not hold it; removing it",
                                 to_string(address), tenancy_.interface));
  }
  const bool has_moved = !listed && borrowed_.contains(address);  // To another router, by a reload.
  if (found && !has_moved) remove(address);
  return std::nullopt;
}

// An address outlives one failed renewal, and a failover would cost clients more than a wait.
std::optional<std::string> VirtualAddresses::judge_failure(const Prefix& prefix,
                                                           std::string failure) {
  const auto added = added_.find(prefix.address);
  const bool lasts = added != added_.end() && find(prefix.address) &&
                     Clock::now() + services_.address_renewal < added->second;
  if (lasts) {
    warn("renewal", failure + "; it is still there, and this is tried again");
  } else if (!tenancy_.tracked) {
    warn("add", problem_.emplace(std::move(failure)));
  } else {
    return failure;
  }
  return std::nullopt;
}

// The lifetime outlasts the lease, even from just before a renewal that is a whole period late.
std::optional<std::string> VirtualAddresses::add(const Prefix& prefix) {
  const auto lifetime =
      std::chrono::ceil<std::chrono::seconds>(tenancy_.lease + 2 * services_.address_renewal);
  set_fence(true);
  const TimePoint until = Clock::now() + lifetime - 1s;  // The kernel counts whole seconds.
  if (const int code = net::add_address(services_.netlink, services_.inventory, ifindex_, prefix,
                                        lifetime, tenancy_.deprecated.contains(prefix.address))) {
    return fmt::format("cannot add {} to {}: {}", to_string(prefix), tenancy_.interface,
                       error_text(code));
  }
  added_[prefix.address] = until;
  return std::nullopt;
}

void VirtualAddresses::remove(const Address& address) {
  if (const int code =
          net::remove_address(services_.netlink, services_.inventory, ifindex_, address))
    warn("remove", fmt::format("cannot remove {}: {}", to_string(address), error_text(code)));
}

// A network manager may never tire of the fight.
void VirtualAddresses::warn(std::string_view topic, const std::string& text) {
  if (logged_.may_log(topic, Clock::now())) log_warning(tenancy_.router, text);
}

}  // namespace vx::daemon

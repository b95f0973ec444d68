#include "daemon/route_keeper.h"

#include "os/log.h"

namespace vx::daemon {

RouteKeeper::Claim::Claim(RouteKeeper& keeper, const vrrp::Settings& settings)
    : keeper_(keeper), entries_(settings.routes.begin(), settings.routes.end()) {
  entries_.insert(entries_.end(), settings.rules.begin(), settings.rules.end());
  for (const net::Routing& wanted : entries_) {
    const auto entry = keeper_.entries_.try_emplace(wanted).first;
    entry->second.claims++;
    keeper_.enqueue(entry);
  }
  keeper_.is_awaited_ = true;
  keeper_.work(false);
}

RouteKeeper::Claim::~Claim() {
  for (const net::Routing& unwanted : entries_) {
    const auto entry = keeper_.entries_.find(unwanted);
    entry->second.claims--;
    keeper_.enqueue(entry);
  }
}

std::vector<std::string> RouteKeeper::Claim::problems() const {
  std::vector<std::string> problems;
  for (const net::Routing& entry : entries_) {
    if (const int code = keeper_.entries_.at(entry).error)
      problems.emplace_back(system_error("add " + net::to_string(entry), code).what());
  }
  return problems;
}

RouteKeeper::RouteKeeper(Loop& loop, net::Netlink& netlink, const net::Inventory& inventory)
    : loop_(loop),
      netlink_(netlink),
      inventory_(inventory),
      chore_(loop,
             [this] {
               listen();
               work(true);
             }),
      review_timer_(loop, [this] { review(); }) {}

RouteKeeper::~RouteKeeper() {
  try {
    while (!queue_.empty()) work(true);
  } catch (const std::exception& error) {
    log_warning("routes", error.what());
  }
}

void RouteKeeper::listen() {
  if (watch_) return;
  try {
    net::Subscription& removals = removals_.emplace(net::subscribe_to_removals());
    watch_.emplace(loop_, removals.fd(), [this, &removals] {
      removals.drain([](const nlmsghdr&) {});
      review();
    });
  } catch (const Error& error) {
    warn("listen", error.what());
  }
  review_timer_.set(Clock::now() + 1s);
}

// The kernel drops a route without a word when its link, its gateway's subnet or its source goes.
void RouteKeeper::heed(const net::LinkChanges& changes) {
  for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
    const Route* route = std::get_if<Route>(&entry->first);
    if (!route) continue;
    const bool needs_address = route->source || !route->nexthops.empty() ||
                               (route->interface.empty() && !route->via.empty());
    if (entry->second.error != 0 || changes.names.contains(route->interface) ||
        (needs_address && changes.may_drop_routes))
      enqueue(entry);
  }
}

// At most a thousand a second, unless something has happened.
void RouteKeeper::review() {
  for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) enqueue(entry);
  if (removals_) review_timer_.set(Clock::now() + std::max<Duration>(1s, entries_.size() * 1ms));
}

std::set<net::Routing> RouteKeeper::held() const {
  std::set<net::Routing> held;
  for (const auto& [routing, entry] : entries_) held.insert(routing);
  return held;
}

void RouteKeeper::enqueue(Entries::iterator entry) {
  if (!std::exchange(entry->second.is_queued, true)) queue_.push_back(entry);
  chore_.post();
}

void RouteKeeper::work(bool at_least_one) {
  while (!queue_.empty() && (std::exchange(at_least_one, false) || !loop_.is_busy())) {
    const auto entry = queue_.front();
    queue_.pop_front();
    settle(entry);
  }
  if (queue_.empty()) {
    is_awaited_ = false;
  } else {
    chore_.post(is_awaited_ ? Loop::Chore::Rank::urgent : Loop::Chore::Rank::routine);
  }
}

void RouteKeeper::settle(Entries::iterator found) {
  auto& [routing, entry] = *found;
  entry.is_queued = false;
  if (entry.claims == 0) {
    const int code = net::remove_routing(netlink_, inventory_, routing);
    if (code != 0 && entry.was_added)
      warn("remove", system_error("remove " + net::to_string(routing), code).what());
    entries_.erase(found);
    return;
  }
  const int code = net::add_routing(netlink_, inventory_, routing);
  if (code == 0 && entry.was_added)
    warn("missing", net::to_string(routing) + " had been removed; put it back");
  entry.error = code == EEXIST ? 0 : code;
  entry.was_added = entry.error == 0;
  if (entry.error != 0)
    warn("add", system_error("add " + net::to_string(routing), code, "trying again").what());
}

void RouteKeeper::warn(std::string_view topic, const std::string& text) {
  if (logged_.may_log(topic, Clock::now())) log_warning("routes", text);
}

}  // namespace vx::daemon

#include "vip/route_keeper.h"

#include <algorithm>
#include <utility>
#include <variant>

#include "sys/error.h"
#include "sys/log.h"

namespace vx {

RouteKeeper::Claim::Claim(RouteKeeper& keeper, const std::vector<Route>& routes,
                          const std::vector<Rule>& rules, bool is_inherited)
    : keeper_(keeper), entries_(routes.begin(), routes.end()) {
  entries_.insert(entries_.end(), rules.begin(), rules.end());
  for (const Routing& wanted : entries_) {
    const auto entry = keeper_.entries_.try_emplace(wanted).first;
    entry->second.claims++;
    entry->second.may_be_there |= is_inherited;
    keeper_.enqueue(entry);
  }
  keeper_.is_awaited_ = true;
  keeper_.work(false);
}

RouteKeeper::Claim::~Claim() {
  for (const Routing& unwanted : entries_) {
    const auto entry = keeper_.entries_.find(unwanted);
    entry->second.claims--;
    keeper_.enqueue(entry);
  }
}

std::vector<std::string> RouteKeeper::Claim::problems() const {
  std::vector<std::string> problems;
  for (const Routing& entry : entries_) {
    if (const int code = keeper_.entries_.at(entry).error)
      problems.emplace_back(system_error("add " + to_string(entry), code).what());
  }
  return problems;
}

RouteKeeper::RouteKeeper(Loop& loop, RoutingTable& table, const LinkCache& links)
    : loop_(loop),
      table_(table),
      index_of_([&links](const std::string& name) {
        const Link* link = links.find(name);
        return link ? link->index : 0;
      }),
      task_(loop,
            [this] {
              listen();
              work(true);
            }),
      review_timer_(loop, [this] { review(); }) {}

RouteKeeper::~RouteKeeper() {
  try {
    review();
    while (!queue_.empty()) work(true);
  } catch (const std::exception& error) {
    log_warning("routes", error.what());
  }
}

void RouteKeeper::listen() {
  if (!review_timer_.is_set()) review_timer_.set(loop_.now() + 1s);
  if (watch_) return;
  try {
    removals_ = table_.subscribe_to_removals();
    watch_.emplace(loop_, removals_->fd(), [this] {
      removals_->drain([](const NetlinkEvent&) {});
      review();
    });
  } catch (const Error& error) {
    warn("listen", error.what());
  }
}

// The kernel drops a route without any notification when the route's link, its gateway's subnet or
// its source address goes away.
void RouteKeeper::links_changed(const LinkChanges& changes) {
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

// Checks every entry again. The period is chosen so that routine reviews check at most a thousand
// entries a second.
void RouteKeeper::review() {
  for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) enqueue(entry);
  if (!entries_.empty())
    review_timer_.set(loop_.now() + std::max<Duration>(1s, entries_.size() * 1ms));
}

std::set<Routing> RouteKeeper::held() const {
  std::set<Routing> held;
  for (const auto& [routing, entry] : entries_) held.insert(routing);
  return held;
}

void RouteKeeper::enqueue(Entries::iterator entry) {
  if (!std::exchange(entry->second.is_queued, true)) queue_.push_back(entry);
  task_.post();
}

void RouteKeeper::work(bool at_least_one) {
  while (!queue_.empty() && (std::exchange(at_least_one, false) || !loop_.is_busy())) {
    const auto entry = queue_.front();
    queue_.pop_front();
    sync(entry);
  }
  if (queue_.empty()) {
    is_awaited_ = false;
  } else {
    task_.post(is_awaited_ ? Loop::Task::Rank::urgent : Loop::Task::Rank::routine);
  }
}

void RouteKeeper::sync(Entries::iterator found) {
  auto& [routing, entry] = *found;
  entry.is_queued = false;
  if (entry.claims == 0) {
    const int code = table_.remove(routing, index_of_);
    if (code == 0 || !entry.may_be_there) {
      entries_.erase(found);
    } else {  // The entry stays, so that the next review tries again.
      warn("remove", system_error("remove " + to_string(routing), code, "trying again").what());
    }
    return;
  }
  const int code = table_.add(routing, index_of_);
  if (code == 0 && entry.was_added)
    warn("missing", to_string(routing) + " had been removed; put it back");
  entry.error = code == EEXIST ? 0 : code;
  entry.was_added = entry.error == 0;
  entry.may_be_there |= entry.was_added;
  if (entry.error != 0)
    warn("add", system_error("add " + to_string(routing), code, "trying again").what());
}

void RouteKeeper::warn(std::string_view topic, const std::string& text) {
  if (logged_.may_log(topic, loop_.now())) log_warning("routes", text);
}

}  // namespace vx

// Keeps the routes and rules of the Active routers installed. An entry stays while any router wants
// it, and is put back if someone else removes it.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "link/link_cache.h"
#include "proto/base/notices.h"
#include "sys/loop.h"
#include "sys/net/routing_table.h"

namespace vx {

class RouteKeeper : Immovable {
 public:
  /// Holds one router's routes and rules. If the loop is busy, adding them is left to a task.
  class Claim : Immovable {
   public:
    /// With `is_inherited`, the previous daemon may have added them.
    Claim(RouteKeeper& keeper, const std::vector<Route>& routes, const std::vector<Rule>& rules,
          bool is_inherited);
    ~Claim();
    /// What could not be added, and why.
    std::vector<std::string> problems() const;

   private:
    RouteKeeper& keeper_;
    std::vector<Routing> entries_;
  };

  RouteKeeper(Loop& loop, RoutingTable& table, const LinkCache& links);
  ~RouteKeeper();

  /// Checks again the routes that the changes can have affected.
  void links_changed(const LinkChanges& changes);
  std::set<Routing> held() const;

 private:
  struct Entry {
    size_t claims = 0;
    bool is_queued = false;
    bool was_added = false;  // At the last attempt.
    bool may_be_there = false;
    int error = 0;
  };
  using Entries = std::map<Routing, Entry>;

  void review();
  void enqueue(Entries::iterator entry);
  void work(bool at_least_one);
  void sync(Entries::iterator found);
  void listen();
  void warn(std::string_view topic, const std::string& text);

  Loop& loop_;
  RoutingTable& table_;
  RoutingTable::IndexOf index_of_;
  Entries entries_;
  std::deque<Entries::iterator> queue_;
  bool is_awaited_ = false;  // Traffic is waiting for the queued entries, after a new claim.
  Loop::Task task_;
  Loop::Timer review_timer_;
  std::unique_ptr<Subscription> removals_;  // Opened at the first claim.
  std::optional<Loop::Watch> watch_;
  Notices logged_;
};

}  // namespace vx

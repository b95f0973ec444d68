// The routes and rules of the Active routers: there while any of them wants one, whatever others
// do.
#pragma once

#include <deque>

#include "net/routes.h"
#include "os/loop.h"
#include "vrrp/settings.h"

namespace vx::daemon {

class RouteKeeper : Immovable {
 public:
  /// One router's share. What the loop has no time for now is left to a chore.
  class Claim : Immovable {
   public:
    Claim(RouteKeeper& keeper, const vrrp::Settings& settings);
    ~Claim();
    /// What could not be added, and why.
    std::vector<std::string> problems() const;

   private:
    RouteKeeper& keeper_;
    std::vector<net::Routing> entries_;
  };

  RouteKeeper(Loop& loop, net::Netlink& netlink, const net::Inventory& inventory);
  ~RouteKeeper();

  /// Goes over those that the changes can have affected.
  void heed(const net::LinkChanges& changes);
  std::set<net::Routing> held() const;

 private:
  struct Entry {
    size_t claims = 0;
    bool is_queued = false;
    bool was_added = false;
    int error = 0;
  };
  using Entries = std::map<net::Routing, Entry>;

  void review();
  void enqueue(Entries::iterator entry);
  void work(bool at_least_one);
  void settle(Entries::iterator found);
  void listen();
  void warn(std::string_view topic, const std::string& text);

  Loop& loop_;
  net::Netlink& netlink_;
  const net::Inventory& inventory_;
  Entries entries_;
  std::deque<Entries::iterator> queue_;
  bool is_awaited_ = false;  // By traffic, after a new claim.
  Loop::Chore chore_;
  Loop::Timer review_timer_;
  std::optional<net::Subscription> removals_;  // From the first claim on.
  std::optional<Loop::Watch> watch_;
  Notices logged_;
};

}  // namespace vx::daemon

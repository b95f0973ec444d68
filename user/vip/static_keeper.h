// Keeps the static addresses, routes and rules on the host for as long as the daemon runs. An
// address that the host had already is never removed.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "config/config.h"
#include "state/undo_log.h"
#include "vip/host_addresses.h"
#include "vip/route_keeper.h"

namespace vx {

class StaticKeeper : Immovable {
 public:
  StaticKeeper(HostAddresses& host, RouteKeeper& routes, const LinkCache& links, UndoLog& undo_log)
      : host_(host), routes_(routes), links_(links), undo_log_(undo_log) {}
  ~StaticKeeper();

  void configure(const config::Statics& statics);
  /// Adds the addresses that are missing.
  void reconcile();
  std::vector<std::string> warnings() const;

  /// If the undo log's entry is for a static address, removes both.
  static void undo(Netlink& netlink, const LinkCache& links, UndoLog& undo_log,
                   const std::string& entry);

 private:
  struct Kept {
    config::Statics::Entry entry;
    bool is_ours = false;
    std::string problem;
  };

  void add(Kept& kept);
  void remove(const Kept& kept);

  HostAddresses& host_;
  RouteKeeper& routes_;
  const LinkCache& links_;
  UndoLog& undo_log_;
  std::vector<Kept> addresses_;
  std::unique_ptr<RouteKeeper::Claim> claim_;
};

}  // namespace vx

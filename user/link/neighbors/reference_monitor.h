// Keeps asking one list of reference hosts whether they are there: by ARP or ND if they are on the
// link, and otherwise by ping. Routers on a link that have the same list share one monitor.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "link/neighbors/link_hearing.h"
#include "link/neighbors/neighbor_io.h"
#include "link/neighbors/pinger.h"
#include "proto/health/references.h"

namespace vx {

class ReferenceMonitor : Immovable {
 public:
  ReferenceMonitor(Loop& loop, NeighborIo& io, LinkHearing& hearing, Pinger& pinger,
                   const std::vector<Address>& hosts);

  const health::References& state() const { return state_; }
  /// As health::References::hurry.
  void hurry(bool is_corroborated);

  /// Called when the hosts have been lost, and on an answer that someone may be waiting for.
  Listeners<> changes;

 private:
  void ask_those_due();
  void ask(const Address& host);
  void answered(const Address& host);

  Loop& loop_;
  NeighborIo& io_;
  health::References state_;
  std::map<Address, Pinger::Target> pings_;
  std::map<Address, Mac> macs_;  // From each host's answer to its last question.
  ListenerHandle answers_;
  ListenerHandle hearing_tests_;
  Loop::Timer timer_;
};

}  // namespace vx

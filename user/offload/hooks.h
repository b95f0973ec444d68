// Our programs on an interface. Other programs there are left alone.
#pragma once

#include <optional>
#include <string>

#include "config/config.h"
#include "net/inventory.h"
#include "net/qdisc.h"
#include "offload/object.h"

namespace vx::offload {

/// Why XDP is not even tried, if it is not.
std::optional<std::string> reason_for_tc(const net::Link& link, config::Attach wanted);

/// Detaches what a dead daemon attached. True if there was anything.
bool remove_stale_hooks(net::Netlink& netlink, const net::Link& link,
                        const std::filesystem::path& pin_dir);

/// TC ingress and egress always, for the gate; XDP in front of them, for BFD, where it can be. They
/// take the place of any that a dead daemon attached.
class Hooks : Immovable {
 public:
  Hooks(net::Netlink& netlink, Ledger& ledger, const Object& object, const net::Link& link,
        config::Attach wanted);
  ~Hooks() { detach(); }

  /// Decides afresh whether to use XDP.
  void choose(const net::Link& link, config::Attach wanted);
  /// Attaches again whatever someone else has removed. True if there was any.
  bool repair(const net::Link& link);

  bool uses_xdp() const { return uses_xdp_; }
  const std::string& reason() const { return reason_; }
  std::optional<std::string> warning() const;

 private:
  bool ensure_filters();
  void try_xdp(int former);
  void detach();

  net::Netlink& netlink_;
  const Object& object_;
  uint32_t ifindex_;
  net::Clsact clsact_;
  bool filters_are_first_ = true;
  bool uses_xdp_ = false;
  std::string reason_;
};

}  // namespace vx::offload

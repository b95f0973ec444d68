// Our programs on an interface. Other programs there are left alone.
#pragma once

#include <optional>
#include <string>

#include "config/config.h"
#include "offload/object.h"
#include "offload/tc_hook.h"

namespace vx::offload {

/// Why XDP is not even tried, if it is not.
std::optional<std::string> reason_for_tc(const net::Link& link, config::Attach wanted);

/// What is lost without an egress hook.
constexpr const char* kWithoutEgress =
    "so the host's own ARP and ND for the virtual addresses give its real MAC, and are not fenced "
    "if the daemon dies; give the shaper a clsact qdisc, or use Linux 6.6 or later";

/// Detaches what a dead daemon attached. True if there was anything.
bool remove_stale_hooks(net::Netlink& netlink, const net::Link& link,
                        const std::filesystem::path& pin_dir);

/// TC ingress and egress always, for the gate; XDP in front of them, for BFD, if it is asked for.
/// They take the place of any that a dead daemon attached.
class Hooks : Immovable {
 public:
  Hooks(net::Netlink& netlink, Ledger& ledger, const Object& object, const net::Link& link,
        config::Attach wanted);
  ~Hooks();

  /// Decides afresh whether to use XDP.
  void choose(const net::Link& link, config::Attach wanted);
  /// Undoes what someone else has done to them, and says what that was.
  std::optional<std::string> repair(const net::Link& link);
  void move_to_tcx();

  /// Asks the kernel whether frames may be passing our ingress program by.
  bool is_overtaken() const { return ingress_.is_overtaken(); }
  /// A filter that takes frames before our ingress program, and stays there.
  const std::optional<std::string>& in_front() const { return ingress_.in_front(); }
  bool has_egress() const { return egress_ && !egress_->absence(); }
  bool uses_tcx() const { return ingress_.uses_tcx(); }
  bool uses_xdp() const { return uses_xdp_; }
  const std::string& reason() const { return reason_; }
  std::vector<std::string> warnings() const;

 private:
  void try_xdp(int former);

  const Object& object_;
  uint32_t ifindex_;
  net::IngressQdisc qdisc_;
  TcHook ingress_;
  std::optional<TcHook> egress_;  // A tunnel has no ARP or ND to rewrite.
  bool uses_xdp_ = false;
  std::string reason_;
};

}  // namespace vx::offload

#include "vip/solicited_groups.h"

#include <utility>

#include "proto/wire/frames.h"
#include "sys/error.h"
#include "sys/log.h"
#include "sys/net/link.h"

namespace vx {

void SolicitedGroups::follow(const std::vector<Prefix>& addresses) {
  // Nobody solicits on lo, and the kernel walks a link's groups for each address that is added.
  if (ifindex_ == kLoopbackIndex) return;
  waiting_.clear();
  joining_ = {};
  for (const Prefix& prefix : addresses) {
    if (prefix.address.family() == Family::ipv6)
      waiting_.push_back(wire::solicited_node_group(prefix.address));
  }
  if (waiting_.empty()) joined_ = {};
  if (!waiting_.empty()) task_.post();
}

void SolicitedGroups::join_some() {
  try {
    for (bool is_first = true; !waiting_.empty(); waiting_.pop_back()) {
      if (!std::exchange(is_first, false) && loop_.is_busy()) {
        task_.post();
        return;
      }
      if (!joining_) joining_ = sockets_.make_memberships();
      joining_->join(ifindex_, waiting_.back());
    }
  } catch (const Error& error) {
    log_warning("solicited-node groups", error.what());
  }
  waiting_ = std::vector<Address>();
  joined_ = std::exchange(joining_, {});
}

}  // namespace vx

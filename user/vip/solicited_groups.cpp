#include "vip/solicited_groups.h"

#include <utility>

#include "proto/wire/frames.h"
#include "sys/error.h"
#include "sys/log.h"

namespace vx {
namespace {

// The kernel walks all of a link's groups for each IPv6 address that is added, so thousands of
// groups would double the time of a takeover. It joins the others as their addresses are added.
constexpr size_t kMostGroupsInAdvance = 256;

}  // namespace

void SolicitedGroups::follow(const vrrp::VipConfig& config) {
  waiting_.clear();
  joining_ = {};
  for (const Prefix& prefix : config.addresses) {
    if (config.accepts && waiting_.size() == kMostGroupsInAdvance) break;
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

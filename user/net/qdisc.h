// Queueing disciplines and their filters.
#pragma once

#include <vector>

#include "net/link.h"
#include "os/ledger.h"

namespace vx::net {

enum class Direction : uint8_t { ingress, egress };

using vx::to_string;
constexpr std::string_view to_string(Direction direction) {
  return direction == Direction::ingress ? "ingress" : "egress";
}

struct Filter {
  uint32_t priority = 0;
  uint32_t handle = 0;
  uint32_t chain = 0;  // Any but 0 runs only after a jump.
  std::string kind;
  uint32_t program_id = 0;  // 0 unless it is a BPF program.
  std::string name;         // Of that program.
};

/// In the order in which they run, with other chains last.
std::vector<Filter> list_filters(Netlink& netlink, uint32_t ifindex, Direction direction);

/// `kind` is "clsact" or "ingress". True if it had to be made.
bool ensure_ingress_qdisc(Netlink& netlink, uint32_t ifindex, const std::string& kind);

/// The qdisc that TC filters hang from. Others may use it too, so it is removed only if it was made
/// for us and holds no filter.
class IngressQdisc : Immovable {
 public:
  IngressQdisc(Netlink& netlink, Ledger& ledger, uint32_t ifindex);
  ~IngressQdisc();

  /// Makes it, unless it is there. Returns whether it has an egress hook too.
  bool ensure(const Link& link);
  /// Undoes an entry of the ledger, if it is of this kind.
  static void undo(Netlink& netlink, Ledger& ledger, const std::string& change);

 private:
  std::string change() const { return fmt::format("clsact {}", ifindex_); }

  Netlink& netlink_;
  Ledger& ledger_;
  uint32_t ifindex_;
  // A shaper that restarts deletes its ingress qdisc, and could not add its filters to a clsact.
  std::string kind_ = "clsact";
  bool ours_;
};

/// Makes a token bucket the link's root qdisc, unless one is. Sizes are in bytes. True if it had to
/// be made.
bool ensure_shaper(Netlink& netlink, uint32_t ifindex, int bytes_per_second, int burst, int queue);

}  // namespace vx::net

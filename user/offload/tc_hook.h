// Our program in one direction of one interface, kept in front of all others: by tcx where the
// kernel has it, and otherwise as a cls_bpf filter.
#pragma once

#include <filesystem>

#include "net/link.h"
#include "offload/tcx.h"

namespace vx::offload {

/// What runs before our program would, or does, if anything: "the BPF program 17 (name)".
std::optional<std::string> find_program_in_front(net::Netlink& netlink, const net::Link& link,
                                                 net::Direction direction,
                                                 const std::filesystem::path& pin_dir);

/// Whether this daemon or an earlier one has a program there.
bool has_tc_program(net::Netlink& netlink, const net::Link& link, net::Direction direction,
                    const std::filesystem::path& pin_dir);
/// Removes them all. True if there was any.
bool remove_tc_programs(net::Netlink& netlink, const net::Link& link, net::Direction direction,
                        const std::filesystem::path& pin_dir);

class TcHook : Immovable {
 public:
  struct Programs {
    int main = -1;
    int copy = -1;  // Of the same program, if there is one. It lets tcx move ours with no gap.
  };

  /// Attaches nothing yet.
  TcHook(net::Netlink& netlink, net::IngressQdisc& qdisc, uint32_t ifindex,
         net::Direction direction, Programs programs);
  ~TcHook();

  /// Takes the place of a dead daemon's program, or else goes first.
  void attach(const net::Link& link, const std::filesystem::path& pin_dir);
  /// Attaches it again if it was removed or overtaken, and then says which.
  std::optional<std::string> repair(const net::Link& link);
  /// Moves from a filter, which an earlier release left, to tcx.
  void move_to_tcx();

  /// Asks the kernel. tcx tells nobody of a change.
  bool is_overtaken() const;
  bool uses_tcx() const { return tcx_program_ >= 0; }
  /// A filter that ours cannot get in front of.
  const std::optional<std::string>& in_front() const { return in_front_; }
  /// Why there is no program in this direction. Only egress is ever given up.
  const std::optional<std::string>& absence() const { return absence_; }

 private:
  std::optional<std::string> repair_tcx();
  std::optional<std::string> repair_filter(const net::Link& link);
  void put_filter(const net::Link& link);

  net::Netlink& netlink_;
  net::IngressQdisc& qdisc_;
  uint32_t ifindex_;
  net::Direction direction_;
  Programs programs_;
  Tcx tcx_;
  int tcx_program_ = -1;  // Which of `programs_` is attached by tcx.
  bool has_filter_ = false;
  std::optional<std::string> in_front_;
  std::optional<std::string> absence_;
  uint64_t absent_at_change_ = 0;
};

}  // namespace vx::offload

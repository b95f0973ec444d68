// tcx, the TC hook of Linux 6.6 and later. It needs no qdisc, runs before every TC filter, and lets
// a program choose its place. Programs are attached without a link, so they outlast the process.
#pragma once

#include <vector>

#include "net/qdisc.h"

namespace vx::offload {

bool kernel_has_tcx();

class Tcx {
 public:
  Tcx(uint32_t ifindex, net::Direction direction);

  /// In the order in which they run.
  std::vector<uint32_t> program_ids() const;
  /// In one step, and at once. The other two wait for every CPU, which takes milliseconds.
  void replace(int former, int program) const;
  void attach_first(int program) const;
  void detach(int program) const;

 private:
  void attach(int program, uint32_t flags, int former) const;

  int ifindex_;
  int type_;
};

}  // namespace vx::offload

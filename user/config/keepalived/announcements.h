// The garp_* keywords of global_defs, of a garp_group and of an instance.
#pragma once

#include <map>

#include "config/keepalived/block.h"
#include "config/keepalived/output.h"

namespace vx::keepalived {

class Announcements {
 public:
  void read_global(Block& definitions);
  void read_groups(Block& top, Remarks& remarks);
  void write(Block& instance, const std::string& interface, Output& output) const;

 private:
  using Values = std::map<std::string, Item>;  // By our key.

  static void read_schedule(Block& block, const std::string& prefix, Values& values);
  static void read_gaps(Block& block, const std::string& prefix, Values& values);

  Values global_;
  std::map<std::string, Values> by_interface_;
};

}  // namespace vx::keepalived

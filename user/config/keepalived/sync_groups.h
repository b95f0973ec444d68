// Every vrrp_sync_group, as [[group]] tables.
#pragma once

#include "config/keepalived/instance.h"

namespace vx::keepalived {

class SyncGroups {
 public:
  SyncGroups(Block& top, const FileContext& context);

  /// The result has an empty group if the instance is in none.
  Membership membership_of(const std::string& instance) const;
  void note_router(const std::string& instance, bool is_owner) { routers_[instance] = is_owner; }
  /// Call this after `note_router`, because an owner changes what its group's weights mean.
  void write(Output& output);

 private:
  struct Group {
    const Statement* statement;
    Block block;
    std::map<std::string, Origin> members;
  };

  void read_members(Group& group);
  void write_group(Group& group, Output& output);

  FileContext context_;
  std::vector<Group> groups_;
  std::map<std::string, Membership> memberships_;
  std::map<std::string, bool> routers_;  // Whether each is an owner.
};

}  // namespace vx::keepalived

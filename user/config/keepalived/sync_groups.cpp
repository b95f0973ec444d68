#include "config/keepalived/sync_groups.h"

#include <fmt/format.h>

#include "config/keepalived/scripts.h"

namespace vx::keepalived {

SyncGroups::SyncGroups(Block& top, const FileContext& context) : context_(context) {
  for (const Statement* statement : top.all("vrrp_sync_group")) {
    if (statement->argument().empty()) {
      context_.remarks.error(statement->origin,
                             "vrrp_sync_group has no name; write vrrp_sync_group NAME {");
      continue;
    }
    groups_.push_back({statement, Block(*statement, context_.remarks)});
    read_members(groups_.back());
  }
}

void SyncGroups::read_members(Group& group) {
  const std::string name = group.statement->argument();
  const bool has_weights = group.block.flag("sync_group_tracking_weight")
                               .value_or(group.block.flag("global_tracking").value_or(false));
  if (has_weights)
    context_.remarks.warning(
        group.statement->origin,
        fmt::format("in group {}, the weights of one member's checks count for every member",
                    name));
  const auto notifies_priority = group.block.flag("notify_priority_changes");
  for (const Statement& entry : group.block.entries("group")) {
    for (const Word& member : entry.words) {
      if (memberships_.try_emplace(member.text, Membership{name, has_weights, notifies_priority})
              .second) {
        group.members[member.text] = entry.origin;
      } else {
        context_.remarks.no_effect(entry.origin,
                                   fmt::format("{}: it is in group {} already", member.text,
                                               memberships_.at(member.text).group));
      }
    }
  }
}

Membership SyncGroups::membership_of(const std::string& instance) const {
  const auto found = memberships_.find(instance);
  return found == memberships_.end() ? Membership{} : found->second;
}

void SyncGroups::write(Output& output) {
  for (Group& group : groups_) write_group(group, output);
}

void SyncGroups::write_group(Group& group, Output& output) {
  Remarks& remarks = context_.remarks;
  const std::string name = group.statement->argument();
  const Origin& origin = group.statement->origin;
  CheckList checks{.group = name};
  bool has_member = false;
  for (const auto& [member, line] : group.members) {
    const auto router = routers_.find(member);
    if (router == routers_.end()) {
      remarks.no_effect(line, fmt::format("the member {}: there is no such instance", member));
      continue;
    }
    has_member = true;
    if (router->second) checks.weights = CheckList::Weights::of_owners_group;
  }
  if (!has_member) {
    remarks.no_effect(origin, fmt::format("vrrp_sync_group {}: it has no member", name));
    return;
  }
  context_.tracking.read_lists(group.block, checks);
  output.section("group", origin);
  output.key("name", toml_text(name), origin);
  output.list("checks", checks.items);
  write_hooks(group.block, "group.hook", context_.globals.scripts, output, remarks);
  group.block.report_rest();
}

}  // namespace vx::keepalived

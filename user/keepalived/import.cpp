#include "keepalived/import.h"

#include <fmt/format.h>

#include "config/load.h"
#include "keepalived/instance.h"
#include "keepalived/scripts.h"

namespace vx::keepalived {
namespace {

struct SyncGroup {
  Output output;
  std::map<std::string, Origin> members;
};

Globals read_globals(Block& top, const Options& options, Remarks& remarks) {
  Globals globals{.script_user = options.script_user};
  for (const Statement* definitions : top.all("global_defs")) {
    Block block(
        *definitions,
        {"vrrp_version", "vrrp_strict", "script_user", "default_interface", "vrrp_startup_delay"},
        remarks);
    globals.version = block.integer("vrrp_version", 2, 3).value_or(globals.version);
    globals.is_strict = block.flag("vrrp_strict").value_or(globals.is_strict);
    if (const Statement* user = block.take("script_user"))
      globals.script_user = user_of(*user, 1, globals.script_user);
    if (auto interface = block.text("default_interface"))
      globals.default_interface = std::move(interface);
    if (const auto delay = block.duration("vrrp_startup_delay")) {
      globals.startup_delay = *delay;
      remarks.warning(block.origin("vrrp_startup_delay"),
                      "vrrp_startup_delay becomes link_up_delay, which also applies when a link "
                      "returns, and ends once an Active is heard");
    }
    block.report_rest();
  }
  return globals;
}

SyncGroup read_group(const Statement& statement, const Globals& globals, Tracking& tracking,
                     std::map<std::string, Membership>& memberships, Remarks& remarks) {
  SyncGroup group;
  const std::string name = statement.argument();
  Block block(statement,
              Tracking::with_lists(
                  with_notifications({"group", "sync_group_tracking_weight", "global_tracking"})),
              remarks);
  const bool has_weights = block.flag("sync_group_tracking_weight")
                               .value_or(block.flag("global_tracking").value_or(false));
  if (has_weights)
    remarks.warning(
        statement.origin,
        fmt::format("in group {}, the weights of one member's checks count for every member",
                    name));
  for (const Statement& entry : block.entries("group")) {
    for (const Word& member : entry.words) {
      if (memberships.try_emplace(member.text, Membership{name, has_weights}).second) {
        group.members[member.text] = entry.origin;
      } else {
        remarks.dropped(entry.origin, fmt::format("{}: it is in group {} already", member.text,
                                                  memberships.at(member.text).group));
      }
    }
  }
  CheckList checks{.group = name};
  tracking.read_lists(block, checks);
  group.output.section("group", statement.origin);
  group.output.key("name", toml_text(name), statement.origin);
  group.output.list("checks", checks.items);
  write_hooks(block, "group.hook", globals.script_user, group.output, remarks);
  block.report_rest();
  return group;
}

/// Empty if there is no router.
Output translate(const Statement& root, const Options& options, Remarks& remarks) {
  Block top(root, Tracking::with_definitions({"global_defs", "vrrp_instance", "vrrp_sync_group"}),
            remarks);
  Globals globals = read_globals(top, options, remarks);
  Tracking tracking(remarks);
  tracking.read_definitions(top, globals.script_user);
  for (const Statement* instance : top.all("vrrp_instance")) note_macvlan(*instance, tracking);

  std::map<std::string, Membership> memberships;
  std::vector<std::pair<const Statement*, SyncGroup>> groups;
  for (const Statement* group : top.all("vrrp_sync_group")) {
    if (group->argument().empty()) {
      remarks.error(group->origin, "vrrp_sync_group has no name; write vrrp_sync_group NAME {");
    } else {
      groups.emplace_back(group, read_group(*group, globals, tracking, memberships, remarks));
    }
  }
  Output output;
  std::set<std::string> routers;
  for (const Statement* instance : top.all("vrrp_instance")) {
    const Output router =
        convert_instance(*instance, memberships[instance->argument()], globals, tracking, remarks);
    if (!router.empty()) routers.insert(instance->argument());
    output.append(router);
  }
  for (auto& [statement, group] : groups) {
    for (const auto& [member, origin] : group.members) {
      if (!routers.contains(member))
        remarks.dropped(origin, fmt::format("the member {}: there is no such instance", member));
    }
    std::erase_if(group.members,
                  [&](const auto& member) { return !routers.contains(member.first); });
    if (group.members.empty()) {
      remarks.dropped(statement->origin,
                      fmt::format("vrrp_sync_group {}: it has no member", statement->argument()));
    } else {
      output.append(group.output);
    }
  }
  tracking.write(output);
  top.report_rest();
  return routers.empty() ? Output{} : output;
}

// The configuration's own reader has the last word, at the lines of the source.
void validate(const Output& output, const Origin& whole_file, Remarks& remarks) {
  config::Diagnostics diagnostics({});
  config::load_text(output.text(), config::has_everything, diagnostics);
  for (const auto& [is_error, line, text] : diagnostics.shown()) {
    const Origin* origin = output.origin_of(line);
    // It may name a line of its own, which means nothing in the source.
    std::string remark = text;
    if (const size_t at = remark.find(" at line "); at != std::string::npos)
      remark.erase(at,
                   remark.find_first_not_of("0123456789", at + std::size(" at line ") - 1) - at);
    (remarks.*(is_error ? &Remarks::error : &Remarks::warning))(origin ? *origin : whole_file,
                                                                remark);
  }
}

}  // namespace

Conversion convert(const File& file, const Options& options) {
  Remarks remarks;
  const Origin whole_file{std::make_shared<const std::string>(file.path), 0, SIZE_MAX};
  const Output output =
      translate(parse(preprocess(file, options, remarks), remarks), options, remarks);
  if (output.empty()) {
    if (!remarks.has_errors()) remarks.error(whole_file, "there is no vrrp_instance to import");
    return {.remarks = remarks.lines()};
  }
  validate(output, whole_file, remarks);
  const char* heading = remarks.has_errors()
                            ? "# INCOMPLETE: imported from keepalived, with errors.\n"
                            : "# Imported from keepalived.\n";
  return {heading + output.text(), remarks.lines(), !remarks.has_errors()};
}

}  // namespace vx::keepalived

#include "config/keepalived/import.h"

#include <fmt/format.h>

#include "config/keepalived/instance.h"
#include "config/keepalived/sync_groups.h"
#include "config/toml/load.h"

namespace vx::keepalived {
namespace {

/// Empty if there is no router.
Output translate(const Statement& root, const Options& options, Remarks& remarks) {
  Block top(root, Tracking::with_definitions({"global_defs", "vrrp_instance", "vrrp_sync_group"}),
            remarks);
  const Globals globals = read_globals(top, options, remarks);
  Tracking tracking(remarks);
  tracking.read_definitions(top, globals.script_user);
  for (const Statement* instance : top.all("vrrp_instance"))
    note_virtual_link(*instance, globals, tracking);
  RoutingContext routing{tracking, {options, globals.iproute_directories}};
  const FileContext context{globals, tracking, routing, remarks};
  SyncGroups groups(top, context);

  Output output;
  for (const Statement* instance : top.all("vrrp_instance")) {
    const std::string name = instance->argument();
    const auto router = convert_instance(*instance, groups.membership_of(name), context);
    if (!router) continue;
    groups.note_router(name, router->is_owner);
    output.append(router->output);
  }
  const bool has_routers = !output.empty();
  groups.write(output);
  tracking.write(output);
  top.report_rest();
  return has_routers ? output : Output{};
}

// Checks the result with our own configuration loader, and reports its diagnostics at the matching
// lines of the keepalived file.
void validate(const Output& output, const Origin& whole_file, Remarks& remarks) {
  config::Diagnostics diagnostics({});
  config::load_text(output.text(), config::has_everything, diagnostics);
  for (const auto& [is_error, line, text] : diagnostics.shown()) {
    const Origin* origin = output.origin_of(line);
    // The message may mention a line of the generated TOML, which means nothing in the keepalived
    // file, so that part is removed.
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
  const bool has_keys = output.text().find(", secret = ") != std::string::npos;
  const char* heading = remarks.has_errors()
                            ? "# INCOMPLETE: imported from keepalived, with errors.\n"
                            : "# Imported from keepalived.\n";
  return {heading + output.text(), remarks.lines(), has_keys, !remarks.has_errors()};
}

}  // namespace vx::keepalived

#include "config/keepalived/import.h"

#include <fmt/format.h>

#include "config/keepalived/daemon_settings.h"
#include "config/keepalived/instance.h"
#include "config/keepalived/statics.h"
#include "config/keepalived/sync_groups.h"
#include "config/toml/load.h"

namespace vx::keepalived {
namespace {

/// Empty if there is no router, unless the result is to run at once.
Output translate(const Statement& root, const Options& options, ProcessSettings& process,
                 Remarks& remarks) {
  Block top(root, remarks);
  DaemonSettings daemon(options, remarks);
  const Globals globals = read_globals(top, options, daemon, remarks);
  process = daemon.process();
  Tracking tracking(remarks);
  tracking.read_definitions(top, globals.scripts);
  for (const Statement* instance : top.all("vrrp_instance"))
    note_virtual_link(*instance, globals, tracking);
  RoutingContext routing{tracking, {options, globals.iproute_directories}};
  const StaticBlocks statics(top, globals, routing, remarks);
  const FileContext context{options, globals, statics, tracking, routing, remarks};
  SyncGroups groups(top, context);

  Output routers;
  for (const Statement* instance : top.all("vrrp_instance")) {
    const std::string name = instance->argument();
    const auto router = convert_instance(*instance, groups.membership_of(name), context);
    if (!router) continue;
    groups.note_router(name, router->is_owner);
    routers.append(router->output);
  }
  Output output;
  statics.write(output);
  daemon.write(output);
  output.append(routers);
  groups.write(output);
  tracking.write(output);
  top.report_rest();
  return routers.empty() && !options.live ? Output{} : output;
}

// Checks the result with our own configuration loader, and reports its diagnostics at the matching
// lines of the keepalived file.
void validate(const Output& output, const Options& options, const Origin& whole_file,
              Remarks& remarks) {
  config::Diagnostics diagnostics({});
  if (options.load) options.load(output.text(), diagnostics);
  if (!options.load) config::load_text(output.text(), config::has_everything, diagnostics);
  for (const auto& [is_error, line, text] : diagnostics.shown()) {
    Origin origin = output.origin_of(line) ? *output.origin_of(line) : whole_file;
    if (diagnostics.is_included(line))
      origin.file = std::make_shared<const std::string>(diagnostics.locate(line));
    // The message may mention a line of the generated TOML, which means nothing in the keepalived
    // file, so that part is removed.
    std::string remark = text;
    if (const size_t at = remark.find(" at line "); at != std::string::npos)
      remark.erase(at,
                   remark.find_first_not_of("0123456789", at + std::size(" at line ") - 1) - at);
    (remarks.*(is_error ? &Remarks::error : &Remarks::warning))(origin, remark);
  }
}

}  // namespace

Conversion convert(const File& file, const Options& options) {
  Remarks remarks(options.live.has_value());
  const Origin whole_file{std::make_shared<const std::string>(file.path), 0, SIZE_MAX};
  ProcessSettings process;
  const Output output =
      translate(parse(preprocess(file, options, remarks), remarks), options, process, remarks);
  if (output.empty()) {
    if (!remarks.has_errors()) remarks.error(whole_file, "there is no vrrp_instance to import");
    return {.remarks = remarks.lines()};
  }
  validate(output, options, whole_file, remarks);
  const bool has_keys = output.text().find(", secret = ") != std::string::npos;
  const char* heading = remarks.has_errors()
                            ? "# INCOMPLETE: imported from keepalived, with errors.\n"
                            : "# Imported from keepalived.\n";
  return {heading + output.text(), remarks.lines(), has_keys, !remarks.has_errors(), process};
}

}  // namespace vx::keepalived

#include "config/keepalived/daemon_settings.h"

#include <fmt/format.h>

namespace vx::keepalived {
namespace {

// keepalived runs in the root directory, so a relative path starts there.
std::string from_root(const std::string& path) { return path.starts_with('/') ? path : '/' + path; }

}  // namespace

void DaemonSettings::report_only_live(const std::string& keyword, const Origin& origin,
                                      std::string_view advice) {
  if (!options_.live)
    remarks_.dropped(origin,
                     fmt::format("{}: only `run --keepalived` heeds it; {}", keyword, advice));
}

void DaemonSettings::read_top(Block& top) {
  if (const auto name = top.text("instance")) {
    instance_ = *name;
    remarks_.dropped(
        top.origin("instance"),
        "instance: it does not rename the PID file; give --pid, and to a second daemon "
        "its own --run-dir and --pin-dir");
  }
  if (auto name = top.text("net_namespace")) {
    process_.net_namespace = std::move(name);
    report_only_live("net_namespace", top.origin("net_namespace"),
                     "start the daemon in that namespace, with its own --run-dir and --pin-dir");
  }
}

void DaemonSettings::read_global(Block& definitions, const Scripts& scripts) {
  read_top(definitions);
  for (const auto& [keyword, key] : {std::pair("vrrp_startup_delay", "startup_delay"),
                                     {"vrrp_delay_after_boot", "boot_delay"}}) {
    if (const auto delay = definitions.duration(keyword))
      keys_[key] = {toml_duration(*delay), definitions.origin(keyword)};
  }
  read_program(definitions, "startup_script", "on_start", scripts);
  read_program(definitions, "shutdown_script", "on_stop", scripts);
  read_fifo(definitions, "notify_fifo", scripts);
  read_fifo(definitions, "vrrp_notify_fifo", scripts);
  read_live_files(definitions);
}

void DaemonSettings::read_program(Block& block, const std::string& keyword, const std::string& key,
                                  const Scripts& scripts) {
  const auto seconds = block.integer(keyword + "_timeout", 1, 1000);
  const Statement* script = block.take(keyword);
  if (!script) return;
  const auto user = user_of(*script, 2);
  const auto command = scripts.command_of(*script, user, remarks_);
  if (command.empty()) return;
  Fields fields{{"command", toml_texts(command)}};
  scripts.add_user(fields, "user", user);
  if (seconds) fields.emplace_back("timeout", toml_duration(*seconds * 1s));
  keys_[key] = {toml_table(fields), script->origin};
}

void DaemonSettings::read_fifo(Block& block, const std::string& keyword, const Scripts& scripts) {
  const bool repeats = block.flag("fifo_write_vrrp_states_on_reload").value_or(false);
  const Statement* fifo = block.take(keyword);
  const Statement* reader = block.take(keyword + "_script");
  if (!fifo || fifo->argument().empty()) {
    if (reader) block.ignore(keyword + "_script", "without " + keyword);
    return;
  }
  auto owner = user_of(*fifo, 2);
  Fields reading;
  if (reader) {
    const auto user = user_of(*reader, 2);
    if (const auto command = scripts.command_of(*reader, user, remarks_); !command.empty()) {
      reading.emplace_back("reader", toml_texts(command));
      scripts.add_user(reading, "reader_user", user);
      if (!owner) owner = user ? user : scripts.default_user;  // Or the reader could not open it.
    }
  }
  fifos_.section("fifo", fifo->origin);
  fifos_.key("path", toml_text(from_root(fifo->argument())), fifo->origin);
  if (owner && !owner->empty()) fifos_.key("user", toml_text(*owner), fifo->origin);
  if (repeats) fifos_.key("repeat_on_reload", "true", fifo->origin);
  if (reader) fifos_.keys(reading, reader->origin);
}

// An imported file gets neither, because its tools would send SIGUSR2, which restarts the daemon.
void DaemonSettings::read_live_files(Block& block) {
  for (const auto& [keyword, file] :
       {std::pair("state_file_location", &state_file_), {"stats_file_location", &stats_file_}}) {
    const auto path = block.text(keyword);
    if (!path) continue;
    *file = from_root(*path) + (path->ends_with('/') ? file->substr(file->rfind('/') + 1) : "");
    report_only_live(keyword, block.origin(keyword), "use status --json, or `vrrp-xdp dump`");
  }
  if (const auto is_on = block.flag("data_use_instance")) {
    names_files_by_instance_ = *is_on;
    report_only_live("data_use_instance", block.origin("data_use_instance"),
                     "`vrrp-xdp dump` takes any file name");
  }
  if (const Statement* file = block.take("reload_file")) {
    process_.reload_file =
        file->words.size() > 1 ? from_root(file->argument()) : "/run/keepalived.reload";
    report_only_live("reload_file", file->origin,
                     "`vrrp-xdp reload` returns once the file has been read");
  }
}

// keepalived.data becomes keepalived.NAMESPACE_INSTANCE.data.
std::string DaemonSettings::with_instance(const std::string& file) const {
  std::string name = process_.net_namespace.value_or("");
  name += (name.empty() || instance_.empty() ? "" : "_") + instance_;
  if (!names_files_by_instance_ || name.empty()) return file;
  std::filesystem::path path = file;
  return path.replace_extension(name + path.extension().string());
}

void DaemonSettings::write(Output& output) const {
  for (const auto& [key, item] : keys_) output.key(key, item.value, item.origin);
  if (options_.live) write_additions(*options_.live, output);
  output.append(fifos_);
}

void DaemonSettings::write_additions(const Additions& additions, Output& output) const {
  Fields top{{"allow_no_routers", "true"},
             {"keepalived_metrics", "true"},
             {"state_file", toml_text(with_instance(state_file_))},
             {"stats_file", toml_text(with_instance(stats_file_))}};
  if (additions.included)
    top.emplace_back("include", toml_texts({config::escaped_for_glob(*additions.included)}));
  if (additions.metrics) top.emplace_back("metrics", toml_text(*additions.metrics));
  Fields defaults;
  if (additions.detect) defaults.emplace_back("detect", toml_text(*additions.detect));
  if (additions.bfd_interval)
    defaults.emplace_back("bfd_interval", toml_text(*additions.bfd_interval));
  top.emplace_back("defaults", toml_table(defaults));
  output.keys(top, {});
}

}  // namespace vx::keepalived

#include "app/loader/config_loader.h"

#include <fmt/ranges.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <utility>

#include "config/text_file.h"
#include "os/netlink/linux_netlink.h"
#include "os/process/accounts.h"
#include "os/process/ownership.h"
#include "os/process/programs.h"
#include "sys/error.h"

namespace vx {
namespace {

/// Answers a configuration's questions. The answers are kept, because many routers name the same
/// things.
class ThisHost : Immovable {
 public:
  explicit ThisHost(ConfigFiles& files) : files_(files) {}

  /// An included file's path counts from `directory`.
  config::HostProbe probe(const std::filesystem::path& directory = {}) {
    config::HostProbe probe(std::bind_front(&ThisHost::has, this));
    probe.read_key = std::bind_front(&ThisHost::read_key, this);
    probe.who_can_change = std::bind_front(&ThisHost::who_can_change, this);
    probe.read_files = [from = std::filesystem::path(config::escaped_for_glob(directory))](
                           const std::string& pattern) {
      return config::read_matching_files(from / pattern);
    };
    probe.why_exposed = os::why_exposed;
    return probe;
  }

 private:
  bool look_up(config::Need need, const std::string& name) {
    if (need == config::Need::program) return os::find_program(name).has_value();
    if (need == config::Need::user) return os::find_account(name).has_value();
    if (need == config::Need::group) return os::find_group(name).has_value();
    return (netlink_ ? *netlink_ : netlink_.emplace()).query_link(name).has_value();
  }

  bool has(config::Need need, const std::string& name) {
    const auto [entry, is_new] = known_.try_emplace({need, name});
    if (is_new) entry->second = look_up(need, name);
    return entry->second;
  }

  config::KeyFile read_key(const std::string& path) {
    try {
      if (!files_.keys.contains(path)) files_.keys.emplace(path, os::read_key_file(path));
      return {files_.keys.at(path)};
    } catch (const Error& error) {
      return {.problem = error.what()};
    }
  }

  // An interpreter's script need not be executable.
  std::optional<std::string> who_can_change(const std::string& program) {
    const auto [entry, is_new] = ways_to_change_.try_emplace(program);
    const auto file = !is_new || program.starts_with('/') ? program : os::find_program(program);
    if (is_new && file) entry->second = os::who_can_change(*file);
    return entry->second;
  }

  ConfigFiles& files_;
  std::optional<os::LinuxNetlink> netlink_;
  std::map<std::pair<config::Need, std::string>, bool> known_;
  std::map<std::string, std::optional<std::string>> ways_to_change_;
};

// keepalived accepts a key in a file that others can read, so here that is only a warning.
LoadedConfig load_keepalived_file(const ConfigLoader::KeepalivedFile& source, ConfigFiles& files) {
  ThisHost host(files);
  std::optional<config::Config> config;
  keepalived::Options options = keepalived_options(source.id);
  options.live = source.additions;
  options.load = [&](const std::string& toml, config::Diagnostics& diagnostics) {
    config::HostProbe probe = host.probe();
    probe.is_for_keepalived = true;
    config = config::load_text(toml, probe, diagnostics);
    if (const auto why =
            config && config->has_inline_keys ? os::why_exposed(source.file) : std::nullopt)
      diagnostics.warning(0, "the file holds a key, and " + *why);
  };
  keepalived::Conversion result = keepalived::convert(config::read_file(source.file), options);
  if (source.removes_reload_file && result.process.reload_file)
    unlink(result.process.reload_file->c_str());
  if (!result.is_whole) config.reset();
  if (config) files.text = std::exchange(config->merged_text, {});
  return {std::move(config), std::move(result.remarks)};
}

}  // namespace

keepalived::Options keepalived_options(const std::optional<std::string>& id) {
  constexpr const char* kScriptUser = "keepalived_script";
  utsname system{};
  uname(&system);
  const std::string host = std::data(system.nodename);
  return {.id = id.value_or(host.substr(0, host.find('.'))),
          .script_user = os::find_account(kScriptUser) ? kScriptUser : "",
          .read_files = config::read_matching_files,
          .read_environment =
              [](const std::string& name) {
                const char* value = secure_getenv(name.c_str());
                return value ? std::optional<std::string>(value) : std::nullopt;
              },
          .who_can_change =
              [](const std::string& program) {
                const auto file = os::find_program(program);
                return file ? os::who_can_change(*file) : std::nullopt;
              }};
}

LoadedConfig ConfigLoader::load() const {
  ConfigFiles files;
  return load(files);
}

LoadedConfig ConfigLoader::load(ConfigFiles& files) const {
  if (keepalived) return load_keepalived_file(*keepalived, files);
  ThisHost host(files);
  config::Diagnostics diagnostics(has_file() ? file.string() : "command line");
  std::optional<config::Config> config;
  if (!has_file()) {
    config = config::load_flags(flags, host.probe(), diagnostics);
  } else if (auto text = config::read_text_file(file, diagnostics)) {
    files.text = std::move(*text);
    config = config::load_text(files.text, host.probe(file.parent_path()), diagnostics);
    if (config && !config->merged_text.empty()) files.text = std::exchange(config->merged_text, {});
  }
  if (const auto why = config && config->has_inline_keys ? os::why_exposed(file) : std::nullopt) {
    diagnostics.error(0, "the file holds a key, and " + *why);
    config.reset();
  }
  return {std::move(config), diagnostics.lines()};
}

config::ArbiterConfig load_arbiter_file(const std::filesystem::path& file) {
  ConfigFiles files;
  ThisHost host(files);
  config::Diagnostics diagnostics(file.string());
  const auto text = config::read_text_file(file, diagnostics);
  const auto config =
      text ? config::load_arbiter_text(*text, host.probe(), diagnostics) : std::nullopt;
  if (const auto why = config && config->has_inline_keys ? os::why_exposed(file) : std::nullopt)
    diagnostics.error(0, "the file holds a key, and " + *why);
  if (!config || diagnostics.errors() != 0)
    throw Error(fmt::format("{}", fmt::join(diagnostics.lines(), "\n")));
  return *config;
}

std::optional<config::Config> load_copy(const ConfigFiles& files) {
  config::HostProbe host(config::has_everything);
  host.read_key = [&](const std::string& path) { return config::KeyFile{files.keys.at(path)}; };
  config::Diagnostics ignored({});
  return config::load_text(files.text, host, ignored);
}

}  // namespace vx

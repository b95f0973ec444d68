#include "app/privileged/root_services.h"

#include <utility>

#include "os/runner/runner_process.h"
#include "state/saved_config.h"

namespace vx {
namespace {

// The answer to `load_configuration` has three parts, each of them packed strings.
enum Part : uint8_t { kDiagnostics, kText, kKeys, kParts };

std::string packed(const os::Strings& strings) {
  const Bytes bytes = os::pack(strings);
  return {bytes.begin(), bytes.end()};
}

os::Strings unpacked(const std::string& text) {
  return os::unpack(Bytes(text.begin(), text.end()));
}

}  // namespace

// After a restart the daemon first runs the configuration that the previous daemon had.
RootServices::RootServices(ConfigLoader loader, const config::Config& config,
                           const Directories& directories)
    : loader_(std::move(loader)), jobs_(DaemonPaths(directories).run_dir()), files_(directories) {
  os::LinuxFiles files;
  if (const auto former = SavedConfig(files, directories.run).load()) jobs_.add(*former);
  jobs_.add(config);
  jobs_.retire_earlier(std::chrono::steady_clock::now());
  files_.set_configuration(config.text);
}

bool RootServices::permits(const Job& job) const {
  return jobs_.has(job, std::chrono::steady_clock::now()) &&
         (job.lock.empty() || files_.paths().kind_of(job.lock) == DaemonPaths::Kind::undo_entry);
}

os::Strings RootServices::change_files(const os::Strings& request, bool is_daemon_gone) {
  os::Strings answer = files_.serve(request, is_daemon_gone);
  if (files_.take_saved()) jobs_.retire_earlier(std::chrono::steady_clock::now());
  return answer;
}

os::Strings RootServices::load_configuration() {
  os::Strings answer(kParts);
  try {
    ConfigFiles files;
    const auto [config, diagnostics] = loader_.load(files);
    answer[kDiagnostics] = packed(diagnostics);
    if (!config) return answer;
    jobs_.add(*config);
    files_.set_configuration(config->text);
    answer[kText] = packed({files.text});
    for (const auto& [path, text] : files.keys) answer[kKeys] += packed({path, text});
  } catch (const std::exception& error) {
    answer = {packed({error.what()}), "", ""};
  }
  return answer;
}

LoadedConfig load_through_runner(int config_socket) {
  const os::Strings answer = os::RunnerProcess::load_configuration(config_socket);
  LoadedConfig loaded{.diagnostics = unpacked(answer.at(kDiagnostics))};
  if (answer.at(kText).empty()) return loaded;
  ConfigFiles files{unpacked(answer.at(kText)).at(0)};
  const os::Strings keys = unpacked(answer.at(kKeys));
  for (size_t i = 0; i + 1 < keys.size(); i += 2) files.keys[keys[i]] = keys[i + 1];
  loaded.config = load_copy(files);
  return loaded;
}

}  // namespace vx

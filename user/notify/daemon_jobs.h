// The jobs that belong to the daemon as a whole: its start and stop programs, its FIFOs and their
// readers, and the files that keepalived's signals ask for.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "config/config.h"
#include "sys/runner.h"

namespace vx {

class DaemonJobs : Immovable {
 public:
  enum class Dump : uint8_t { state, stats };

  /// Every job that `config` can lead to.
  static std::vector<Job> all_of(const config::Config& config,
                                 const std::filesystem::path& run_dir);

  DaemonJobs(Runner& runner, std::filesystem::path run_dir)
      : runner_(runner), run_dir_(std::move(run_dir)) {}

  /// Opens the FIFOs and starts their readers.
  void configure(const config::Config& config);
  void run_on_start(const config::Config& config);
  void run_on_stop();
  /// Returns false if the configuration names no such file.
  bool dump(Dump kind);
  bool is_idle() const { return running_ == 0; }

 private:
  struct DumpFile {
    std::string path;
    bool is_being_written = false;
    bool is_wanted_again = false;
  };

  void run(Job job, const std::string& subject, Loop::Callback done = {});

  Runner& runner_;
  std::filesystem::path run_dir_;
  std::vector<config::Fifo> fifos_;
  std::optional<vrrp::Hook> on_stop_;
  std::map<Dump, DumpFile> dumps_;
  size_t running_ = 0;
};

}  // namespace vx

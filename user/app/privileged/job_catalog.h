// The jobs that a configuration can ask for. The runner starts no other for a daemon that has given
// up root.
#pragma once

#include <filesystem>
#include <map>

#include "config/config.h"
#include "proto/auth/keys.h"
#include "sys/job.h"

namespace vx {

class JobCatalog {
 public:
  explicit JobCatalog(std::filesystem::path run_dir = {}) : run_dir_(std::move(run_dir)) {}

  void add(const config::Config& config);
  /// The daemon now runs the configuration that was added last. The jobs of earlier ones stay for
  /// an hour, because their hooks and cloud calls may still be waiting.
  void retire_earlier(TimePoint now);
  /// The job's number and its lock are not looked at.
  bool has(const Job& job, TimePoint now) const;

 private:
  struct Entry {
    uint64_t added_in = 0;  // Counts the calls of `add`.
    Deadline ends_at;
  };

  void add(const Job& job);
  void add_hooks(const std::vector<vrrp::Hook>& hooks, const std::string& name, bool is_group);

  std::filesystem::path run_dir_;
  std::map<auth::Sha256, Entry> jobs_;
  uint64_t configurations_ = 0;
};

}  // namespace vx

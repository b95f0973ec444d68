// The keywords that become top-level keys: FIFOs, start and stop scripts, delays and files.
#pragma once

#include "config/keepalived/scripts.h"

namespace vx::keepalived {

class DaemonSettings {
 public:
  DaemonSettings(const Options& options, Remarks& remarks) : options_(options), remarks_(remarks) {}

  void read_top(Block& top);
  void read_global(Block& definitions, const Scripts& scripts);
  /// This must come before any table.
  void write(Output& output) const;

  bool has_fifo() const { return !fifos_.empty(); }
  const ProcessSettings& process() const { return process_; }

 private:
  void read_fifo(Block& block, const std::string& keyword, const Scripts& scripts);
  void read_program(Block& block, const std::string& keyword, const std::string& key,
                    const Scripts& scripts);
  void read_live_files(Block& block);
  std::string with_instance(const std::string& file) const;
  void write_additions(const Additions& additions, Output& output) const;
  void report_only_live(const std::string& keyword, const Origin& origin, std::string_view advice);

  const Options& options_;
  Remarks& remarks_;
  std::map<std::string, Item> keys_;
  Output fifos_;
  std::string state_file_ = "/tmp/keepalived.data";
  std::string stats_file_ = "/tmp/keepalived.stats";
  std::string instance_;
  bool names_files_by_instance_ = false;
  ProcessSettings process_;
};

}  // namespace vx::keepalived

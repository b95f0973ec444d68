#include "notify/daemon_jobs.h"

#include <algorithm>
#include <utility>

#include "sys/log.h"

namespace vx {
namespace {

using Dump = DaemonJobs::Dump;

constexpr Duration kLongestDump = 30s;

Job program_job(const vrrp::Hook& program) {
  return {.words = program.command,
          .user = program.user,
          .timeout_ns = program.limit(false).count(),
          .is_hook = true,
          .outlives_daemon = true};
}

// With no words, nothing is written and the FIFO is only opened.
Job opening_job(const config::Fifo& fifo) { return {.user = fifo.user, .fifo = fifo.path}; }

Job closing_job(const config::Fifo& fifo) {
  return {.fifo = fifo.path, .fifo_action = Job::FifoAction::close};
}

Job reader_job(const config::Fifo& fifo) {
  Job job{.words = fifo.reader,
          .user = fifo.reader_user,
          .is_hook = true,
          .fifo = fifo.path,
          .fifo_action = Job::FifoAction::start_reader};
  job.words.push_back(fifo.path);
  return job;
}

// The daemon may have no right to write the file, so the runner has this program ask for the
// status.
Job dump_job(Dump kind, const std::string& path, const std::filesystem::path& run_dir) {
  return {.words = {"/proc/self/exe", "dump", "--run-dir", run_dir,
                    kind == Dump::state ? "state" : "stats", path},
          .timeout_ns = kLongestDump.count()};
}

}  // namespace

std::vector<Job> DaemonJobs::all_of(const config::Config& config,
                                    const std::filesystem::path& run_dir) {
  std::vector<Job> jobs;
  for (const auto& program : {config.on_start, config.on_stop}) {
    if (program) jobs.push_back(program_job(*program));
  }
  for (const config::Fifo& fifo : config.fifos) {
    jobs.insert(jobs.end(), {opening_job(fifo), closing_job(fifo)});
    if (!fifo.reader.empty()) jobs.push_back(reader_job(fifo));
  }
  if (!config.state_file.empty()) jobs.push_back(dump_job(Dump::state, config.state_file, run_dir));
  if (!config.stats_file.empty()) jobs.push_back(dump_job(Dump::stats, config.stats_file, run_dir));
  return jobs;
}

void DaemonJobs::configure(const config::Config& config) {
  on_stop_ = config.on_stop;
  dumps_[Dump::state].path = config.state_file;
  dumps_[Dump::stats].path = config.stats_file;
  for (const config::Fifo& former : std::exchange(fifos_, config.fifos)) {
    if (std::ranges::count(fifos_, former) == 0) run(closing_job(former), "fifo");
  }
  for (const config::Fifo& fifo : fifos_) {
    run(opening_job(fifo), "fifo");
    if (!fifo.reader.empty()) run(reader_job(fifo), "fifo");
  }
}

void DaemonJobs::run_on_start(const config::Config& config) {
  if (config.on_start) run(program_job(*config.on_start), "on_start");
}

void DaemonJobs::run_on_stop() {
  if (on_stop_) run(program_job(*on_stop_), "on_stop");
}

bool DaemonJobs::dump(Dump kind) {
  DumpFile& file = dumps_[kind];
  if (file.path.empty()) return false;
  file.is_wanted_again = std::exchange(file.is_being_written, true);
  if (file.is_wanted_again) return true;
  run(dump_job(kind, file.path, run_dir_), file.path, [this, kind, &file] {
    file.is_being_written = false;
    if (file.is_wanted_again) dump(kind);
  });
  return true;
}

void DaemonJobs::run(Job job, const std::string& subject, Loop::Callback done) {
  running_++;
  runner_.run(std::move(job), [this, subject, done = std::move(done)](const JobOutcome& outcome) {
    running_--;
    if (!outcome.result.passed) log_warning(subject, "failed: " + outcome.result.detail);
    if (done) done();
  });
}

}  // namespace vx

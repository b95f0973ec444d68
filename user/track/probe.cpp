#include "track/probe.h"

#include <algorithm>
#include <string_view>
#include <utility>
#include <vector>

#include "track/bfd_probe.h"
#include "track/http_probe.h"
#include "track/ping_probe.h"

namespace vx {
namespace {

using health::Kind;

/// Runs the check in the runner process.
class RunnerProbe final : public PolledProbe {
 public:
  RunnerProbe(Loop& in, Runner& runner, const health::Settings& with, Listener listener,
              bool is_new)
      : PolledProbe(in, with, std::move(listener)), runner_(runner), is_new_(is_new) {}
  ~RunnerProbe() override { runner_.forget(job_); }

 private:
  void start() override {
    job_ = runner_.run(
        job_for(settings, std::exchange(is_new_, false)), [this](const JobOutcome& outcome) {
          outcome.ran ? finish(outcome.result) : finish_with_no_result(outcome.result.detail);
        });
  }

  Runner& runner_;
  bool is_new_;
  uint64_t job_ = 0;
};

class LinkProbe final : public Probe {
 public:
  LinkProbe(const LinkCache& links, const health::Settings& settings, Listener listener)
      : links_(links), name_(settings.interface), listener_(std::move(listener)) {}

  void host_changed() override {
    const Link* link = links_.find(name_);
    const bool passes = link && link->running;
    const char* lack = link && link->up ? "has no carrier" : "is down";
    const char* fact = passes ? "is up" : lack;
    if (!link) fact = "does not exist";
    if (std::exchange(said_, fact) != fact)
      listener_.on_result({passes, fmt::format("{} {}", name_, fact)});
  }

 private:
  const LinkCache& links_;
  const std::string& name_;
  Listener listener_;
  std::string_view said_;
};

}  // namespace

Job job_for(const health::Settings& check, bool is_first_run) {
  Job job{.kind = check.kind,
          .words = check.command,
          .quorum = check.quorum,
          .quorum_max = check.quorum_max,
          .optional = check.optional,
          .user = check.user,
          .timeout_ns = check.timeout.count()};
  if (check.kind == Kind::file) job.words = {check.file};
  if (check.kind == Kind::file && check.initial && is_first_run) {
    job.words.push_back(std::to_string(*check.initial));
    if (check.overwrite) job.words.emplace_back("overwrite");
  }
  if (check.kind == Kind::tcp) job.words = {to_string(check.tcp)};
  return job;
}

std::unique_ptr<Probe> ProbeFactory::make(const health::Settings& settings,
                                          Probe::Listener listener, bool is_new) const {
  std::unique_ptr<Probe> probe;
  if (settings.kind == Kind::bfd) {
    probe = std::make_unique<BfdProbe>(loop_, links_, interfaces_, settings, std::move(listener));
  } else if (settings.kind == Kind::interface) {
    probe = std::make_unique<LinkProbe>(links_, settings, std::move(listener));
  } else if (settings.kind == Kind::ping) {
    probe = std::make_unique<PingProbe>(loop_, pinger_, links_, settings, std::move(listener));
  } else if (settings.kind == Kind::http) {
    probe = std::make_unique<HttpProbe>(loop_, sockets_, settings, std::move(listener));
  } else {
    probe = std::make_unique<RunnerProbe>(loop_, runner_, settings, std::move(listener), is_new);
  }
  probe->host_changed();
  return probe;
}

}  // namespace vx

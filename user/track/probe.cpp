#include "track/probe.h"

#include <algorithm>
#include <string_view>
#include <utility>
#include <vector>

#include "track/bfd_probe.h"

namespace vx {
namespace {

using health::Kind;

/// Runs the check in the runner process at each interval, never more than one run at a time.
class PolledProbe final : public Probe {
 public:
  PolledProbe(Loop& loop, Runner& runner, const health::Settings& settings, Listener listener)
      : loop_(loop),
        runner_(runner),
        settings_(settings),
        listener_(std::move(listener)),
        timer_(loop, [this] { run(); }) {
    timer_.set(loop_.now());
  }
  ~PolledProbe() override { runner_.forget(job_); }

 private:
  std::vector<std::string> words() const {
    if (settings_.kind == Kind::file) return {settings_.file};
    if (settings_.kind == Kind::tcp) return {to_string(settings_.tcp)};
    return settings_.command;
  }

  void run() {
    const TimePoint next = loop_.now() + settings_.interval;
    job_ = runner_.run({.kind = settings_.kind,
                        .words = words(),
                        .quorum = settings_.quorum,
                        .optional = settings_.optional,
                        .user = settings_.user,
                        .timeout_ns = settings_.timeout.count()},
                       [this, next](const JobOutcome& outcome) {
                         timer_.set(std::max(next, loop_.now()));
                         if (outcome.ran) {
                           listener_.on_result(outcome.result);
                         } else {
                           listener_.on_no_result(outcome.result.detail);
                         }
                       });
  }

  Loop& loop_;
  Runner& runner_;
  const health::Settings& settings_;
  Listener listener_;
  Loop::Timer timer_;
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

std::unique_ptr<Probe> ProbeFactory::make(const health::Settings& settings,
                                          Probe::Listener listener) const {
  std::unique_ptr<Probe> probe;
  if (settings.kind == Kind::bfd) {
    probe = std::make_unique<BfdProbe>(loop_, links_, interfaces_, settings, std::move(listener));
  } else if (settings.kind == Kind::interface) {
    probe = std::make_unique<LinkProbe>(links_, settings, std::move(listener));
  } else {
    probe = std::make_unique<PolledProbe>(loop_, runner_, settings, std::move(listener));
  }
  probe->host_changed();
  return probe;
}

}  // namespace vx

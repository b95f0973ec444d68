#include "daemon/probe.h"

#include "daemon/neighbor_probe.h"
#include "runner/runner.h"

namespace vx::daemon {
namespace {

using health::Kind;

/// One run at a time.
class PolledProbe final : public Probe {
 public:
  PolledProbe(const Services& services, const health::Settings& settings, Listener listener)
      : runner_(services.runner),
        settings_(settings),
        listener_(std::move(listener)),
        timer_(services.loop, [this] { run(); }) {
    timer_.set(Clock::now());
  }
  ~PolledProbe() override { runner_.forget(job_); }

 private:
  std::vector<std::string> words() const {
    if (settings_.kind == Kind::file) return {settings_.file};
    if (settings_.kind == Kind::tcp) return {to_string(settings_.tcp)};
    return settings_.command;
  }

  void run() {
    const TimePoint next = Clock::now() + settings_.interval;
    job_ = runner_.run({.kind = settings_.kind,
                        .words = words(),
                        .quorum = settings_.quorum,
                        .optional = settings_.optional,
                        .user = settings_.user,
                        .timeout_ns = settings_.timeout.count()},
                       [this, next](const runner::Outcome& outcome) {
                         timer_.set(std::max(next, Clock::now()));
                         if (outcome.ran) {
                           listener_.on_result(outcome.result);
                         } else {
                           listener_.on_no_result(outcome.result.detail);
                         }
                       });
  }

  runner::Runner& runner_;
  const health::Settings& settings_;
  Listener listener_;
  Loop::Timer timer_;
  uint64_t job_ = 0;
};

class LinkProbe final : public Probe {
 public:
  LinkProbe(const Services& services, const health::Settings& settings, Listener listener)
      : inventory_(services.inventory), name_(settings.interface), listener_(std::move(listener)) {}

  void heed_host() override {
    const net::Link* link = inventory_.find(name_);
    const bool passes = link && link->running;
    const char* lack = link && link->up ? "has no carrier" : "is down";
    const char* fact = passes ? "is up" : lack;
    if (!link) fact = "does not exist";
    if (std::exchange(said_, fact) != fact)
      listener_.on_result({passes, fmt::format("{} {}", name_, fact)});
  }

 private:
  const net::Inventory& inventory_;
  const std::string& name_;
  Listener listener_;
  std::string_view said_;
};

}  // namespace

std::unique_ptr<Probe> make_probe(const Services& services, const health::Settings& settings,
                                  Probe::Listener listener) {
  std::unique_ptr<Probe> probe;
  if (settings.kind == Kind::bfd) {
    probe = std::make_unique<NeighborProbe>(services, settings, std::move(listener));
  } else if (settings.kind == Kind::interface) {
    probe = std::make_unique<LinkProbe>(services, settings, std::move(listener));
  } else {
    probe = std::make_unique<PolledProbe>(services, settings, std::move(listener));
  }
  probe->heed_host();
  return probe;
}

}  // namespace vx::daemon

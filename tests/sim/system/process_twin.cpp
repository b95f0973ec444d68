// The daemon's own process: signals, worker threads and its channel to the runner.

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "sim/system/twins.h"

namespace vx::sim {
namespace {

// The work runs on the loop, a little later, so that a run has no real threads.
class WorkerTwin final : public Worker {
 public:
  WorkerTwin(SimProcess& process, Loop& loop)
      : process_(process), timer_(loop, [this] {
          std::exchange(work_, {})();
          std::exchange(done_, {})();
        }) {}

  void run(const std::function<void()>& work, Loop::Callback done) override {
    work_ = work;
    done_ = std::move(done);
    timer_.set(process_.now() + process_.kernel.world.between(100us, 5ms));
  }

  bool try_run(const std::function<void()>& /*work*/, Loop::Callback /*done*/) override {
    return false;
  }

 private:
  SimProcess& process_;
  std::function<void()> work_;
  Loop::Callback done_;
  Loop::Timer timer_;
};

class JobChannelTwin final : public JobChannel {
 public:
  JobChannelTwin(SimProcess& process, SimRunner& runner, Loop& loop, Receiver receiver)
      : process_(process),
        runner_(runner),
        receiver_(std::move(receiver)),
        descriptor_(process, [this] { return !inbox_->empty(); }),
        watch_(loop, descriptor_.number(), [this] {
          process_.call();
          for (const JobOutcome& outcome : std::exchange(*inbox_, {}))
            receiver_.on_outcome(outcome);
        }) {}

  void send(const Job& job) override {
    process_.call();
    runner_.start(job, process_, [&process = process_, inbox = inbox_](JobOutcome outcome) {
      inbox->push_back(std::move(outcome));
      process.wake();
    });
  }

  bool is_open() const override { return true; }

 private:
  SimProcess& process_;
  SimRunner& runner_;
  Receiver receiver_;
  std::shared_ptr<std::vector<JobOutcome>> inbox_ = std::make_shared<std::vector<JobOutcome>>();
  SimProcess::Descriptor descriptor_;
  Loop::Watch watch_;
};

class ProcessTwin final : public Process {
 public:
  ProcessTwin(SimProcess& process, SimRunner& runner)
      : process_(process),
        runner_(runner),
        signals_(process, [this] { return !process_.signals.empty(); }) {}

  Log& log() override { return process_; }
  std::unique_ptr<Worker> make_worker(Loop& loop) override {
    return make_worker_twin(process_, loop);
  }
  std::unique_ptr<JobChannel> connect_to_runner(Loop& loop,
                                                JobChannel::Receiver receiver) override {
    return std::make_unique<JobChannelTwin>(process_, runner_, loop, std::move(receiver));
  }

  int signal_fd() const override { return signals_.number(); }
  std::optional<int> take_signal() override {
    process_.call();
    const int signal = process_.signals.front();
    process_.signals.pop_front();
    return signal;
  }

  std::string request_real_time() override { return "simulated"; }
  void drop_privileges(const std::vector<PathUse>& /*uses*/) override { process_.call(); }
  void report(ServiceState /*state*/) override { process_.call(); }
  std::optional<Duration> watchdog_period() const override { return std::nullopt; }
  void exit(int status) override { process_.exit(status); }

 private:
  SimProcess& process_;
  SimRunner& runner_;
  SimProcess::Descriptor signals_;
};

}  // namespace

std::unique_ptr<Worker> make_worker_twin(SimProcess& process, Loop& loop) {
  return std::make_unique<WorkerTwin>(process, loop);
}

std::unique_ptr<Process> make_process_twin(SimProcess& process, SimRunner& runner) {
  return std::make_unique<ProcessTwin>(process, runner);
}

}  // namespace vx::sim

#include "os/process/linux_process.h"

#include <sys/signalfd.h>

#include "os/process/seccomp.h"
#include "os/process/thread_worker.h"
#include "os/runner/job_codec.h"
#include "os/runner/message_channel.h"

namespace vx::os {
namespace {

constexpr Duration kQuickFlush = 100ms;

class SocketJobChannel final : public JobChannel {
 public:
  SocketJobChannel(Loop& loop, int socket, const Receiver& receiver)
      : channel_(
            loop, socket,
            [take = receiver.on_outcome](ByteView message) { take(decode_outcome(message)); },
            receiver.on_close) {}

  void send(const Job& job) override { channel_.send(encode(job)); }
  bool is_open() const override { return channel_.is_open(); }

 private:
  MessageChannel channel_;
};

}  // namespace

LinuxProcess::LinuxProcess(const RunnerProcess& runner, std::optional<Confinement> confinement,
                           std::function<void()> while_privileged)
    : runner_(runner),
      confinement_(std::move(confinement)),
      while_privileged_(std::move(while_privileged)),
      signals_(capture_signals()) {
  require_privileges();
  if (confinement_) require_privileges_to_become(confinement_->user);
  raise_descriptor_limit();
}

std::unique_ptr<Worker> LinuxProcess::make_worker(Loop& loop) {
  return std::make_unique<ThreadWorker>(loop);
}

std::unique_ptr<JobChannel> LinuxProcess::connect_to_runner(Loop& loop,
                                                            JobChannel::Receiver receiver) {
  return std::make_unique<SocketJobChannel>(loop, runner_.job_socket(), receiver);
}

std::optional<int> LinuxProcess::take_signal() {
  signalfd_siginfo info{};
  if (read(signals_.get(), &info, sizeof(info)) != sizeof(info)) return std::nullopt;
  return static_cast<int>(info.ssi_signo);
}

std::string LinuxProcess::request_real_time() { return os::request_real_time(); }

void LinuxProcess::drop_privileges(const std::vector<PathUse>& uses) {
  while_privileged_();
  if (confinement_) {
    confinement_->prepare();
    become(confinement_->user);
    restrict_system_calls();
  } else {
    os::drop_privileges(uses);
  }
  log_.start_writing();
}

void LinuxProcess::exit(int status) {
  log_.finish(kQuickFlush);
  std::_Exit(status);
}

}  // namespace vx::os

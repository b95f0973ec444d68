// `arbiter`: runs the third vote until a signal ends it.

#include <sys/signalfd.h>
#include <unistd.h>

#include <csignal>

#include "app/cli/commands.h"
#include "arbiter/report.h"
#include "os/epoll_poller.h"
#include "os/linux_clock.h"
#include "os/linux_files.h"
#include "os/process/linux_process.h"
#include "os/process/thread_worker.h"
#include "os/socket/linux_sockets.h"
#include "proto/base/text.h"
#include "sys/net/http_port.h"
#include "version.h"

namespace vx::cli {
namespace {

Socket socket_from_flag(const std::string& flag, const std::string& text,
                        std::optional<uint16_t> default_port) {
  const auto socket = default_port ? Socket::parse(text, *default_port) : Socket::parse(text);
  if (socket) return *socket;
  throw Error(fmt::format("{} {:?} is not an address{}; write it like {}", flag, text,
                          default_port ? "" : " and a port",
                          default_port ? "192.0.2.9, :: or [2001:db8::9]:7786" : "127.0.0.1:9650"));
}

void answer_arbiter_request(const arbiter::Server& server, const StreamServer::Request& request,
                            const StreamServer::Respond& respond) {
  respond(request.text.find(R"("status")") != std::string::npos
              ? stream_arbiter_status(server)
              : StreamServer::whole(R"({"error":"this is an arbiter, which answers only `status`"})"
                                    "\n"));
}

void answer_scrape(const arbiter::Server& server, const StreamServer::Request& request,
                   const StreamServer::Respond& respond) {
  const bool is_known =
      request.text.starts_with("GET /metrics ") || request.text.starts_with("GET /metrics?");
  respond(StreamServer::whole(
      is_known ? http_response("200 OK", render_arbiter_metrics(server))
               : http_response("404 Not Found", "There is only GET /metrics.\n")));
}

void give_up_root(const std::string& user, const std::filesystem::path& state_dir) {
  const auto account = os::find_account(user);
  if (!account) throw Error(fmt::format("there is no user {}; create it, or change --user", user));
  os::require_privileges_to_become(*account);
  checked(chown(state_dir.c_str(), account->uid, account->gid),
          "give " + state_dir.string() + " to " + user);
  os::become_unprivileged(*account);
}

}  // namespace

int run_arbiter(const ArbiterOptions& options) {
  const config::ArbiterConfig config =
      options.file ? load_arbiter_file(*options.file) : config::ArbiterConfig{};
  arbiter::Server::Options chosen{.keys = config.keys};
  for (const std::string& text : options.listen)
    chosen.listen.push_back(socket_from_flag("--listen", text, arbiter::kPort));
  const auto metrics_at = options.metrics
                              ? socket_from_flag("--metrics", *options.metrics, std::nullopt)
                              : config.metrics;

  const os::Fd signals = os::capture_signals();
  os::LogQueue log;
  os::ServiceManager manager;
  const os::LinuxClock clock;
  os::LinuxRandom random;
  os::EpollPoller poller;
  static os::LinuxFiles files;  // A thread that is saving may outlive this function.
  os::LinuxSockets sockets;
  const auto run_dir = files.lock_directory(options.run_dir, "--run-dir");
  const bool has_own_state_dir =
      options.state_dir && !files.are_same(*options.state_dir, run_dir->path());
  const auto state_dir =
      has_own_state_dir ? files.lock_directory(*options.state_dir, "--state-dir") : nullptr;
  const std::filesystem::path state_path = (state_dir ? state_dir : run_dir)->path();
  chosen.state_file = state_path / "arbiter.json";

  Loop loop(clock, poller);
  // NOLINTNEXTLINE(misc-const-correctness): it changes itself in callbacks, as does the next
  arbiter::Server server(loop, random, files, sockets, std::make_unique<os::ThreadWorker>(loop),
                         chosen);
  // NOLINTNEXTLINE(misc-const-correctness)
  StreamServer control(
      loop, sockets.listen_control(run_dir->path()),
      [](std::string_view request) { return request.ends_with('\n'); },
      std::bind_front(answer_arbiter_request, std::cref(server)));
  HttpPort metrics(loop, sockets, "metrics", std::bind_front(answer_scrape, std::cref(server)));
  metrics.listen_on(metrics_at);
  const std::string scheduling = os::request_real_time();
  if (options.user) give_up_root(*options.user, state_path);
  log.start_writing();
  log_info("arbiter",
           fmt::format("version {} started with {} scheduling, and listens on UDP {}", kVersion,
                       scheduling,
                       list_some(chosen.listen, chosen.listen.size(),
                                 [](const Socket& socket) { return to_string(socket); })));

  bool is_stopping = false;
  const Loop::Watch signal_watch(loop, signals.get(), [&] {
    signalfd_siginfo info{};
    if (read(signals.get(), &info, sizeof(info)) != sizeof(info)) return;
    const auto signal = static_cast<int>(info.ssi_signo);
    is_stopping = signal != SIGHUP && signal != SIGUSR1;
    log_info("arbiter", fmt::format("{} SIG{}{}", is_stopping ? "stopping on" : "ignoring",
                                    sigabbrev_np(signal),
                                    signal == SIGHUP ? "; restart it to read the file again" : ""));
  });
  manager.report(ServiceState::ready);
  while (!is_stopping) {
    const Log::Batch batch(log);
    loop.turn();
  }
  files.remove(control_socket_path(run_dir->path()));
  return EXIT_SUCCESS;
}

}  // namespace vx::cli

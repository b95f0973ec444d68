// Answers GET /metrics. A thread asks the control socket for the status, as any client would, and
// renders it, so that a scrape costs the loop no more than `status` does.
#pragma once

#include <filesystem>

#include "base/address.h"
#include "daemon/stream_server.h"
#include "os/worker.h"

namespace vx::daemon {

class MetricsServer : Immovable {
 public:
  MetricsServer(Loop& loop, std::filesystem::path run_dir);

  /// Nothing to stop. A port that cannot be had is no reason to give up an address, so it is a
  /// warning, and is tried again.
  void listen_on(const std::optional<Socket>& socket);
  const std::optional<std::string>& warning() const { return warning_; }

 private:
  void open();
  void handle(const StreamServer::Request& request, const StreamServer::Respond& respond);
  void render();

  Loop& loop_;
  std::filesystem::path run_dir_;
  std::optional<Socket> socket_;
  std::optional<StreamServer> server_;
  std::optional<std::string> warning_;
  std::vector<StreamServer::Respond> waiting_;
  std::vector<StreamServer::Respond> served_;
  bool is_busy_ = false;
  Loop::Timer retry_;
  Loop::Timer rest_;
  Worker worker_;
};

}  // namespace vx::daemon

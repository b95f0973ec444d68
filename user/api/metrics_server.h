// Answers GET /metrics. A thread asks the control socket for the status, as any client would, and
// renders it, so that a scrape costs the loop no more than `status` does.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sys/net/http_port.h"
#include "sys/process.h"

namespace vx {

class MetricsServer : Immovable {
 public:
  MetricsServer(Loop& loop, Sockets& sockets, std::unique_ptr<Worker> worker,
                Process::ControlClient ask);

  /// Listens on `socket`, or stops listening if there is none.
  void listen_on(const std::optional<Socket>& socket);
  const std::optional<std::string>& warning() const { return port_.warning(); }

 private:
  void handle(const StreamServer::Request& request, const StreamServer::Respond& respond);
  void render();

  Loop& loop_;
  Process::ControlClient ask_;
  HttpPort port_;
  std::vector<StreamServer::Respond> waiting_;
  std::vector<StreamServer::Respond> served_;
  bool is_busy_ = false;
  Loop::Timer rest_;
  std::unique_ptr<Worker> worker_;
};

}  // namespace vx

// Answers GET /metrics. The loop produces the status in slices and a thread renders it, so that a
// scrape costs the loop no more than `status` does.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sys/net/http_port.h"
#include "sys/worker.h"

namespace vx {

class MetricsServer : Immovable {
 public:
  using MakeStatus = std::function<StreamServer::Producer()>;

  MetricsServer(Loop& loop, Sockets& sockets, std::unique_ptr<Worker> worker,
                MakeStatus make_status);

  /// Listens on `socket`, or stops listening if there is none.
  void listen_on(const std::optional<Socket>& socket);
  void set_with_keepalived(bool is_on) { with_keepalived_ = is_on; }
  const std::optional<std::string>& warning() const { return port_.warning(); }

 private:
  void handle(const StreamServer::Request& request, const StreamServer::Respond& respond);
  void begin();
  void gather_status();
  void render();

  Loop& loop_;
  MakeStatus make_status_;
  HttpPort port_;
  std::vector<StreamServer::Respond> waiting_;
  std::vector<StreamServer::Respond> served_;
  bool is_busy_ = false;
  bool with_keepalived_ = false;
  TimePoint began_at_;
  StreamServer::Producer producer_;
  std::string status_;
  Loop::Task gather_;
  Loop::Timer rest_;
  std::unique_ptr<Worker> worker_;
};

}  // namespace vx

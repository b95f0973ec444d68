// A check that passes if a web server answers a GET with a status from 200 to 399.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "track/polled_probe.h"

namespace vx {

class HttpProbe final : public PolledProbe {
 public:
  HttpProbe(Loop& in, Sockets& sockets, const health::Settings& with, Listener listener);

 private:
  void start() override;
  void write();
  void read();
  void report(bool passed, std::string_view what);
  /// Closes the connection, and fails the run unless it has a result already.
  void close(std::string_view why);

  Sockets& sockets_;
  std::unique_ptr<TcpClient> connection_;
  std::optional<Loop::Watch> watch_;
  Loop::Timer timer_;
  std::string unsent_;
  std::string received_;
};

}  // namespace vx

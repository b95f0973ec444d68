// A check that passes if a host answers a ping.
#pragma once

#include "track/polled_probe.h"

namespace vx {

class PingProbe final : public PolledProbe {
 public:
  PingProbe(Loop& in, Pinger& pinger, const LinkCache& links, const health::Settings& with,
            Listener listener);

 private:
  void start() override;
  void send();
  void end(bool passed, std::string detail);

  const LinkCache& links_;
  Pinger::Target target_;
  Loop::Timer timer_;
  int sent_ = 0;
  int send_error_ = 0;
};

}  // namespace vx

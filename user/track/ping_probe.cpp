#include "track/ping_probe.h"

#include <cerrno>
#include <utility>

#include "sys/error.h"

namespace vx {
namespace {

constexpr int kRequests = 3;  // In one run, so that a single lost packet does not fail it.

}  // namespace

PingProbe::PingProbe(Loop& in, Pinger& pinger, const LinkCache& links, const health::Settings& with,
                     Listener listener)
    : PolledProbe(in, with, std::move(listener)),
      links_(links),
      target_(pinger, with.neighbor,
              [this] { end(true, to_string(settings.neighbor) + " answered"); }),
      timer_(in, [this] { send(); }) {}

void PingProbe::start() {
  sent_ = 0;
  send();
}

void PingProbe::send() {
  if (sent_ == kRequests) {
    const std::string host = to_string(settings.neighbor);
    end(false, send_error_ == 0 ? fmt::format("{} did not answer a ping in {}", host,
                                              to_string(settings.timeout))
                                : fmt::format("cannot ping {}: {}", host, error_text(send_error_)));
    return;
  }
  const Link* link = settings.interface.empty() ? nullptr : links_.find(settings.interface);
  send_error_ = link || settings.interface.empty() ? target_.send(link ? link->index : 0) : ENODEV;
  sent_++;
  timer_.set(loop.now() + settings.timeout / kRequests);
}

void PingProbe::end(bool passed, std::string detail) {
  target_.forget_requests();
  timer_.set(std::nullopt);
  finish({passed, std::move(detail)});
}

}  // namespace vx

#include "track/http_probe.h"

#include <array>
#include <cerrno>
#include <utility>

#include "sys/error.h"

namespace vx {
namespace {

constexpr size_t kLongestResponse = 65536;

}  // namespace

HttpProbe::HttpProbe(Loop& in, Sockets& sockets, const health::Settings& with, Listener listener)
    : PolledProbe(in, with, std::move(listener)),
      sockets_(sockets),
      timer_(in, [this] { close("no response in " + to_string(settings.timeout)); }) {}

void HttpProbe::start() {
  watch_.reset();
  unsent_ = settings.http.request();
  received_.clear();
  try {
    connection_ = sockets_.open_tcp(settings.http.server.address.family());
    const int code = connection_->connect(settings.http.server);
    if (code != 0) {
      close(error_text(code));
      return;
    }
    watch_.emplace(loop, connection_->fd(), [this] { write(); }, Poller::Interest::writable);
    timer_.set(loop.now() + settings.timeout);
  } catch (const Error& error) {
    connection_.reset();
    finish_with_no_result(error.what());
  }
}

void HttpProbe::write() {
  const int64_t size = connection_->write(unsent_);
  if (size == -EAGAIN) return;
  if (size < 0) {
    close(error_text(static_cast<int>(-size)));
    return;
  }
  unsent_.erase(0, static_cast<size_t>(size));
  if (!unsent_.empty()) return;
  watch_.emplace(loop, connection_->fd(), [this] { read(); });
  // The server gets the whole timeout, however long this daemon took to send the request.
  timer_.set(loop.now() + settings.timeout);
}

// The body is read too, and thrown away, because closing early would make the server log a reset.
void HttpProbe::read() {
  std::array<char, 4096> buffer{};
  const int64_t size = connection_->read(buffer);
  if (size == -EAGAIN) return;
  if (size <= 0) {
    close(size == 0 ? "the server closed the connection" : error_text(static_cast<int>(-size)));
    return;
  }
  received_.append(buffer.data(), static_cast<size_t>(size));
  if (const auto status = is_running() ? health::parse_http_status(received_) : std::nullopt) {
    report(health::is_passing_status(*status),
           *status == 0 ? "the response is not HTTP/1" : fmt::format("status {}", *status));
  }
  if (received_.size() > kLongestResponse) close("the response has no final status");
}

// The query is left out, because it may hold a secret.
void HttpProbe::report(bool passed, std::string_view what) {
  const std::string& path = settings.http.path;
  finish({passed, fmt::format("http://{}{}: {}", settings.http.authority,
                              path.substr(0, path.find('?')), what)});
}

void HttpProbe::close(std::string_view why) {
  if (is_running()) report(false, why);
  timer_.set(std::nullopt);
  watch_.reset();
  connection_.reset();
}

}  // namespace vx

#include "daemon/requests.h"

#include <nlohmann/json.hpp>

namespace vx::daemon {
namespace {

ControlServer::Producer whole(const nlohmann::json& json) {
  return [text = json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)]() mutable {
    return std::exchange(text, {});
  };
}

}  // namespace

void Requests::operator()(const ControlServer::Request& request,
                          const ControlServer::Respond& respond) const {
  const auto parsed = nlohmann::json::parse(request.line, nullptr, false);
  const auto is = [&](const char* command) {
    return parsed.contains("command") && parsed.at("command") == command;
  };
  if (is("status")) {
    respond(stream_status(status_sources()));
  } else if (!request.from_root) {
    respond(whole({{"error", "only root may change anything"}}));
  } else if (is("reload")) {
    reloader.request([respond](const ReloadResult& result) {
      respond(whole({{"diagnostics", result.diagnostics},
                     {result.applied ? "summary" : "error", result.summary}}));
    });
  } else {
    respond(whole({{"error", "the daemon does not know this request"}}));
  }
}

}  // namespace vx::daemon

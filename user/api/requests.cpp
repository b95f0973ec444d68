#include "api/requests.h"

#include <optional>
#include <string>

#include "instance/force.h"
#include "notify/json.h"

namespace vx {

void Requests::operator()(const StreamServer::Request& request,
                          const StreamServer::Respond& respond) const {
  const Json parsed = Json::parse(request.text, nullptr, false);
  const auto field = [&](const char* key) {
    return parsed.contains(key) ? parsed.at(key) : Json();
  };
  const Json command = field("command");
  const Json named = field("name");
  const auto name = named.is_string() ? std::optional(named.get<std::string>()) : std::nullopt;
  const Reply reply = [respond](const Answer& answer) {
    respond(StreamServer::whole(dump({{"diagnostics", answer.diagnostics},
                                      {answer.succeeded ? "summary" : "error", answer.summary}}) +
                                '\n'));
  };
  if (command == "status") {
    respond(stream_status(status_sources(), field("brief") == true));
  } else if (command == "watch" && events.has_room()) {
    events.add(std::move(request.connection));
  } else if (command == "watch") {
    reply({.summary = "too many are watching already"});
  } else if (!request.connection->is_from_root()) {
    reply({.summary = "only root may change anything"});
  } else if (command == "reload") {
    reloader.request(reply);
  } else if (command == "restart" && restart) {
    request.connection->write("{}\n");
    restart(std::move(request.connection));
  } else if (command == "restart") {
    reply({.summary = "only a daemon that runs a keepalived.conf restarts itself; use `systemctl "
                      "restart vrrp-xdp`, or send SIGUSR2 and start the next"});
  } else if (command == "drain" && (name || named.is_null())) {
    drainer.drain(name, field("force") == true, field("persist") == true, reply);
  } else if (command == "resume" && (name || named.is_null())) {
    drainer.resume(name, reply);
  } else if (command == "force" && (name || named.is_null())) {
    reply(force_takeovers(instances, name));
  } else {
    reply({.summary = "the daemon does not know this request"});
  }
}

}  // namespace vx

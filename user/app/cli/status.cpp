// `status`: the daemon's snapshot as JSON, as a table, or as one router in detail.

#include <optional>
#include <string>

#include "app/cli/commands.h"
#include "app/cli/views.h"
#include "os/socket/control_client.h"
#include "sys/error.h"
#include "sys/net/sockets.h"

namespace vx::cli {
namespace {

void keep_only(Json& status, const std::string& name) {
  auto& routers = status.at("routers").get_ref<Json::array_t&>();
  std::erase_if(routers, [&](const Json& router) { return router.at("name") != name; });
  if (routers.empty())
    throw Error(fmt::format("no router is named {:?}; `vrrp-xdp status` lists them", name));
  if (status.contains("arbiter")) return;
  std::erase_if(status.at("interfaces").get_ref<Json::array_t&>(), [&](const Json& interface) {
    return interface.at("name") != routers.front().at("interface");
  });
}

// On a host that runs only an arbiter, `status` needs no flag.
std::filesystem::path choose_run_dir(const std::filesystem::path& given) {
  std::error_code unknown;
  const std::filesystem::path arbiters = ArbiterOptions{}.run_dir;
  const bool is_arbiters = given == Directories{}.run &&
                           !exists(control_socket_path(given), unknown) &&
                           exists(arbiters, unknown);
  return is_arbiters ? arbiters : given;
}

}  // namespace

int status(const ClientOptions& options) {
  const Json request{{"command", "status"}, {"brief", !options.name && !options.json}};
  Json status = Json::parse(os::ask_daemon(choose_run_dir(options.run_dir), request.dump(), 5s),
                            nullptr, false);
  if (!status.contains("routers"))
    throw Error("the daemon's answer was cut short; it may be stopping");
  if (options.name) keep_only(status, *options.name);
  if (options.json) {
    fmt::print("{}\n", status.dump(2));
  } else if (status.contains("arbiter")) {
    fmt::print("{}", render_arbiter(status));
  } else if (options.name) {
    fmt::print("{}", render_detail(status));
  } else {
    fmt::print("{}", render_overview(status, options.all ? std::nullopt : screen_height()));
  }
  return EXIT_SUCCESS;
}

}  // namespace vx::cli

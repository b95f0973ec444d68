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

int check_health(const ClientOptions& options) {
  std::pair<int, std::string> verdict;
  try {
    Json status = fetch_status(options.run_dir, true);
    if (options.name) keep_only(status, *options.name);
    verdict = judge_health(status);
  } catch (const std::exception& error) {
    verdict = {2, std::string("CRITICAL: ") + error.what()};
  }
  fmt::print("{}\n", verdict.second);
  return verdict.first;
}

}  // namespace

std::filesystem::path choose_run_dir(const std::filesystem::path& given) {
  if (given != Directories{}.run) return given;
  std::error_code unknown;
  for (const auto& directory : {keepalived_directories().run, given}) {
    if (exists(control_socket_path(directory), unknown)) return directory;
  }
  return exists(ArbiterOptions{}.run_dir, unknown) ? ArbiterOptions{}.run_dir : given;
}

Json fetch_status(const std::filesystem::path& run_dir, bool brief) {
  const Json request{{"command", "status"}, {"brief", brief}};
  Json status = Json::parse(os::ask_daemon(run_dir, request.dump(), 5s), nullptr, false);
  if (!status.contains("routers"))
    throw Error("the daemon's answer was cut short; it may be stopping");
  return status;
}

int status(const ClientOptions& options) {
  if (options.check) return check_health(options);
  Json status = fetch_status(options.run_dir, !options.name && !options.json);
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

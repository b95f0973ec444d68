// An arbiter's `status`.

#include <fmt/ranges.h>

#include "app/cli/views.h"

namespace vx::cli {

std::string render_arbiter(const Json& status) {
  Table table{{"NAME", "VRID", "ROUTER", "SESSION", "VOTE", "EPOCH", "PEERS"}};
  for (const Json& router : status.at("routers")) {
    const char* vote = router.at("admitted") ? "-" : "not admitted";
    table.push_back(
        {text(router.at("name")), text(router.at("vrid")), text(router.at("address")),
         painted(router.at("answers") ? "up" : "down"), router.at("has_vote") ? "held" : vote,
         text(router.at("epoch")),
         fmt::format("{}", fmt::join(router.at("peers").get<std::vector<std::string>>(), ", "))});
  }
  const Json& arbiter = status.at("arbiter");
  std::string page = fmt::format(
      "{}\narbiter on UDP {}, {}{}\n", render(table),
      fmt::join(arbiter.at("listen").get<std::vector<std::string>>(), ", "),
      arbiter.at("auth").is_null() ? "without keys" : "with keys, " + text(arbiter.at("auth")),
      arbiter.at("voting") ? "" : "; it has only just started, and does not vote yet");
  for (const Json& warning : status.at("warnings"))
    page += paint("warning:", Tone::doubtful) + ' ' + text(warning) + '\n';
  return page;
}

}  // namespace vx::cli

#include "instance/force.h"

#include "proto/base/text.h"

namespace vx {

Answer force_takeovers(const InstanceTable& instances, const std::optional<std::string>& name) {
  constexpr size_t kNamed = 5;
  std::vector<std::string> forced;
  std::vector<std::string> refusals;
  for (Instance* router : instances.select(name)) {
    const std::string& its_name = router->settings().name;
    if (const auto refusal = router->force_takeover()) {
      refusals.push_back(its_name + ' ' + *refusal);
    } else {
      forced.push_back(its_name);
    }
  }
  if (forced.empty() && refusals.empty()) return {.summary = no_such_router(name)};
  if (forced.empty())
    return {.summary = "nothing was forced: " + list_some(refusals, kNamed, std::identity())};
  const std::string summary =
      fmt::format("forced {} to serve without a lease, until there is one again",
                  list_some(forced, kNamed, std::identity()));
  log_warning("force", summary);
  refusals.resize(std::min(refusals.size(), kNamed));
  return {true, std::move(refusals), summary};
}

}  // namespace vx

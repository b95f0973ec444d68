#include <algorithm>
#include <optional>
#include <string>

#include "api/describe.h"

namespace vx {
namespace {

Json microseconds_or_null(std::optional<Duration> duration) {
  return duration ? Json(to_microseconds(*duration)) : Json();
}

Json describe_address(const CloudAddress& entry, const Clock& clock) {
  const auto time_or_null = [&](Deadline time) {
    return time ? Json(to_string(clock.to_wall_time(*time))) : Json();
  };
  const cloud::Attachment& attachment = entry.attachment;
  Json calls;
  for (const cloud::Call call : cloud::kCalls) {
    const CallTally& tally = entry.tallies.at(static_cast<size_t>(call));
    calls[std::string(to_string(call))] = {{"runs", tally.runs},
                                           {"failures", tally.failures},
                                           {"last_us", microseconds_or_null(tally.last)}};
  }
  return {{"address", to_string(entry.address)},
          {"state", to_string(attachment.state())},
          {"since", attachment.since() == TimePoint{} ? Json() : time_or_null(attachment.since())},
          {"attach_us", microseconds_or_null(attachment.attach_time())},
          {"verified_at", time_or_null(entry.verified_at)},
          {"error", entry.failure ? Json(*entry.failure) : Json()},
          {"losses", attachment.losses()},
          {"calls", calls}};
}

}  // namespace

Json describe_cloud(const Instance& router, const Clock& clock) {
  const auto& settings = router.settings().cloud;
  const CloudRole* role = router.cloud();
  if (!settings || !role) return {};
  Json addresses = Json::array();
  bool is_attached = true;
  std::optional<Duration> slowest;
  for (const auto& entry : role->addresses()) {
    addresses.push_back(describe_address(*entry, clock));
    is_attached &= entry->attachment.state() == cloud::State::attached;
    slowest = std::max(slowest, entry->attachment.attach_time());
  }
  Json health;
  if (settings->health)
    health = {{"address", to_string(*settings->health)}, {"listening", role->answers_probes()}};
  return {{"attached", addresses.empty() ? Json() : Json(is_attached)},
          {"attach_us", microseconds_or_null(is_attached ? slowest : std::nullopt)},
          {"translated", settings->translated},
          {"addresses", addresses},
          {"health", health}};
}

}  // namespace vx

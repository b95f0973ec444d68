#include "notify/json.h"

namespace vx {

Json describe(const TransitionRecord& record) {
  const auto& [from, to, cause] = record.transition;
  Json json{{"time", to_string(record.time)},
            {"from", to_string(from)},
            {"to", to_string(to)},
            {"reason", to_string(cause.reason)},
            {"detail", cause.detail}};
  if (record.detected_at) {
    json["detected_at"] = to_string(*record.detected_at);
    json["skew_us"] = to_microseconds(cause.skew);
  }
  if (cause.silence) json["detection_us"] = to_microseconds(*cause.silence);
  if (record.takeover) json["takeover_us"] = to_microseconds(*record.takeover);
  return json;
}

std::string dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace vx

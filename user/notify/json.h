// The JSON that events and the status snapshot share.
#pragma once

#include <nlohmann/json.hpp>

#include <string>

#include "state/history.h"

namespace vx {

using Json = nlohmann::ordered_json;

Json describe(const TransitionRecord& record);

/// Returns the JSON on one line. Invalid UTF-8 is replaced, so this never fails.
std::string dump(const Json& json);

}  // namespace vx

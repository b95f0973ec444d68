// What the arbiter keeps on disk: each router's members and epoch. It has no promises, so it can be
// written at leisure. docs/arbiter.md has the format.
#pragma once

#include <string_view>

#include "proto/arbiter/registry.h"

namespace vx::arbiter {

struct SavedMember {
  Member member;
  Epoch epoch = 0;
  Address epoch_router;
};

std::string format_state(const Registry& registry, const Votes& votes);
/// Nothing if any part cannot be read.
std::optional<std::vector<SavedMember>> parse_state(std::string_view text);

}  // namespace vx::arbiter

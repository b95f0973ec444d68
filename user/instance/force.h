// `force`: lets routers serve although they cannot get their arbiter's lease.
#pragma once

#include "instance/answer.h"
#include "instance/instance_table.h"

namespace vx {

/// With a `name`, only that router and its group.
Answer force_takeovers(const InstanceTable& instances, const std::optional<std::string>& name);

}  // namespace vx

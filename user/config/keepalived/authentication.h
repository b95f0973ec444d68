// The authentication and auth_hmac blocks of an instance.
#pragma once

#include "config/keepalived/block.h"
#include "config/keepalived/output.h"

namespace vx::keepalived {

/// keepalived heeds the block only in VRRPv2, and not in strict mode.
void write_password(Block& instance, bool is_v2, bool is_strict, Output& output, Remarks& remarks);
/// Returns whether the instance has auth_hmac, which takes the place of any password.
bool write_signing(Block& instance, Output& output, Remarks& remarks);

}  // namespace vx::keepalived

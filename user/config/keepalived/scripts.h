// The scripts of checks and notifications.
#pragma once

#include "config/keepalived/block.h"
#include "config/keepalived/output.h"

namespace vx::keepalived {

/// The statement's first argument, split into words as keepalived does: with no shell.
std::vector<std::string> command_of(const Statement& statement, Remarks& remarks);
/// Reads USER and GROUP starting at the `first` word, or returns `otherwise` if they are absent.
/// The result is empty for root.
std::string user_of(const Statement& statement, size_t first, const std::string& otherwise);

/// `known` and the keywords that `write_hooks` takes.
Keywords with_notifications(Keywords known);
/// Writes the block's notify scripts as tables named `section`.
void write_hooks(Block& block, std::string_view section, const std::string& default_user,
                 Output& output, Remarks& remarks);

}  // namespace vx::keepalived

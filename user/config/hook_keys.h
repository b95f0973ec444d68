// Commands, and the hooks of a router or a group.
#pragma once

#include "config/table_reader.h"
#include "vrrp/hook.h"

namespace vx::config {

constexpr Duration kLongestTimeout = 1h;

/// A list of words that can be handed to the kernel. Empty if the key is absent or wrong.
std::vector<std::string> read_words(TableReader& table, std::string_view key);
/// Such a list that starts with a program.
std::vector<std::string> read_command(TableReader& table, std::string_view key);
/// "USER" or "USER:GROUP".
std::optional<std::string> read_user(TableReader& table, std::string_view key);

/// In the order in which they run.
std::vector<vrrp::Hook> read_hooks(TableReader& table);

}  // namespace vx::config

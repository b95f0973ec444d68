// Programs to run, and who runs them.
#pragma once

#include "config/toml/table_reader.h"

namespace vx::config {

constexpr size_t kMostWords = 256;
constexpr Duration kLongestTimeout = 1h;

/// A list of words that can be handed to the kernel. Empty if the key is absent or wrong.
std::vector<std::string> read_words(TableReader& table, std::string_view key);
/// Such a list that starts with a program.
std::vector<std::string> read_command(TableReader& table, std::string_view key);
/// "USER" or "USER:GROUP".
std::optional<std::string> read_user(TableReader& table, std::string_view key);

}  // namespace vx::config

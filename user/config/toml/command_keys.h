// Programs to run, who runs them, and the files that keys name.
#pragma once

#include "config/toml/table_reader.h"

namespace vx::config {

constexpr size_t kMostWords = 256;
constexpr Duration kLongestTimeout = 1h;

/// A list of words that can be handed to the kernel. Empty if the key is absent or wrong.
std::vector<std::string> read_words(TableReader& table, std::string_view key);
/// Such a list that starts with a program.
std::vector<std::string> read_command(TableReader& table, std::string_view key);
/// An absolute path.
std::optional<std::string> read_path(TableReader& table, std::string_view key);
/// The contents of the private file that the key names. Nothing after an error, or if the host
/// reads no such files.
std::optional<std::string> read_secret_file(TableReader& table, std::string_view key);
/// "USER" or "USER:GROUP".
std::optional<std::string> read_user(TableReader& table, std::string_view key);

}  // namespace vx::config

// Who can read a key, and who can change a program. Looking may block.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace vx::os {

/// Why the file is no safe place for a key, and the fix, worded to follow the file's name.
std::optional<std::string> why_exposed(const std::filesystem::path& file);

/// Reads a small file that holds a key. Throws with a text that is worded in the same way.
std::string read_key_file(const std::filesystem::path& file);

/// Finds a file or directory on the way to `file` that someone other than root can change. Symbolic
/// links are followed. Returns what is wrong with it, and the fix.
std::optional<std::string> who_can_change(const std::filesystem::path& file);

}  // namespace vx::os

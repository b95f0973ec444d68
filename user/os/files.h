// Small files that the daemon keeps.
#pragma once

#include <filesystem>
#include <string_view>

namespace vx {

/// All of it or none, readable only by its owner. Returns 0 or an errno.
int replace_file(const std::filesystem::path& file, std::string_view text);
/// Also what an interrupted `replace_file` left. True if the file was there.
bool remove_file(const std::filesystem::path& file);

}  // namespace vx

// Explains toml++'s parse errors, adding their likely cause.
#pragma once

#include <toml++/toml.h>

#include <string>

namespace vx::config {

/// `text` is the whole file.
std::string explain(const toml::parse_error& error, std::string_view text);

}  // namespace vx::config

// Parses a configuration's text, and puts it together with the files that it includes.
#pragma once

#include <toml++/toml.h>

#include <optional>
#include <string_view>

#include "config/diagnostics.h"
#include "config/host_probe.h"

namespace vx::config {

/// `path` is set for an included file, which `diagnostics` must know already.
std::optional<toml::table> parse_document(std::string_view text, Diagnostics& diagnostics,
                                          const std::string& path = {});

/// Replaces the key `include` with what those files hold. `text` is the document's own. Returns
/// false after an error.
bool merge_included_files(toml::table& document, std::string_view text, const HostProbe& host,
                          Diagnostics& diagnostics);

}  // namespace vx::config

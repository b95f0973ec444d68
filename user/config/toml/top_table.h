// The top table of a configuration, and through it all the others.
#pragma once

#include "config/config.h"
#include "config/toml/table_reader.h"

namespace vx::config {

/// The result is usable only if no error was reported. It lacks its text.
Config read_top_table(const toml::table& document, const HostProbe& exists,
                      Diagnostics& diagnostics, SchemaNotes schema = {});

}  // namespace vx::config

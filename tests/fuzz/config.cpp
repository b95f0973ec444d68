// The configuration file.

#include "config/load.h"
#include "fuzz/target.h"

using namespace vx;

VX_FUZZ(config) {
  config::Diagnostics diagnostics("f");
  const auto loaded = config::load_text(
      std::string(input.begin(), input.end()), [](const std::string&) { return true; },
      diagnostics);
  fuzz::require(loaded ? !loaded->routers.empty() && diagnostics.errors() == 0
                       : !diagnostics.lines().empty());
}

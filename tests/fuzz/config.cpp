// The configuration file.

#include "config/load.h"
#include "fuzz/target.h"

namespace {

using namespace vx;

void try_config(ByteView input) {
  config::Diagnostics diagnostics("f");
  const auto loaded = config::load_text(
      std::string(input.begin(), input.end()), [](const std::string&) { return true; },
      diagnostics);
  fuzz::require(loaded ? !loaded->routers.empty() && diagnostics.errors() == 0
                       : !diagnostics.lines().empty());
}

}  // namespace

VX_FUZZ(config, try_config)

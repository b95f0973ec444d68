// The configuration file.

#include "config/text_file.h"
#include "config/toml/load.h"
#include "fuzz/target.h"

namespace {

using namespace vx;

void try_config(ByteView input) {
  config::Diagnostics diagnostics("f");
  const auto text = config::decode_text({input.begin(), input.end()}, diagnostics);
  const auto loaded =
      text ? config::load_text(*text, config::has_everything, diagnostics) : std::nullopt;
  fuzz::require(loaded ? !loaded->routers.empty() && diagnostics.errors() == 0
                       : !diagnostics.lines().empty());
}

}  // namespace

VX_FUZZ(config, try_config)

// A keepalived.conf, and what is made of it.

#include "config/keepalived/import.h"
#include "config/toml/load.h"
#include "fuzz/target.h"

namespace {

using namespace vx;

void try_keepalived(ByteView input) {
  const auto no_files = [](const std::string&) { return std::vector<keepalived::File>{}; };
  const keepalived::Conversion result = keepalived::convert(
      {"f", std::string(input.begin(), input.end())}, {.id = "left", .read_files = no_files});
  config::Diagnostics diagnostics("f");
  fuzz::require(
      result.is_whole
          ? config::load_text(result.toml, config::has_everything, diagnostics).has_value()
          : !result.remarks.empty());
}

}  // namespace

VX_FUZZ(keepalived, try_keepalived)

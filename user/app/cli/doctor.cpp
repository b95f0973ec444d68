// The `doctor` command.

#include <fmt/format.h>

#include <array>

#include "app/cli/commands.h"
#include "app/cli/terminal.h"
#include "app/doctor/doctor.h"

namespace vx::cli {

int examine_host(const DoctorOptions& options) {
  const std::array labels{paint("ok", Tone::good), paint("warning", Tone::doubtful),
                          paint("problem", Tone::bad)};
  Table table;
  size_t problems = 0;
  for (const auto& [grade, topic, finding] :
       doctor::examine(options.file, options.directories.pin)) {
    table.push_back({labels.at(static_cast<size_t>(grade)), topic, finding});
    if (grade == doctor::Grade::problem) problems++;
  }
  fmt::print("{}\n{}\n", render(table),
             problems == 0
                 ? "This host can run vrrp-xdp."
                 : fmt::format("{} problem{} to fix.", problems, problems == 1 ? "" : "s"));
  return problems == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

}  // namespace vx::cli

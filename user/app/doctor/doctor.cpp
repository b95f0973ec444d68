#include "app/doctor/doctor.h"

#include <fmt/format.h>

#include <string>

#include "app/loader/config_loader.h"

namespace vx::doctor {
namespace {

config::Config read_configuration(const std::optional<std::filesystem::path>& file,
                                  Findings& findings) {
  ConfigLoader source;
  source.file = file.value_or(source.file);
  std::error_code unknown;
  if (!file && !std::filesystem::exists(source.file, unknown) && !unknown) {
    findings.push_back(
        {Grade::ok, "configuration",
         fmt::format("there is no {}; --config names another", source.file.string())});
    return {};
  }
  const auto [config, diagnostics] = source.load();
  for (const std::string& line : diagnostics)
    findings.push_back({config ? Grade::warning : Grade::problem, "configuration", line});
  if (diagnostics.empty())
    findings.push_back({Grade::ok, "configuration", source.file.string() + " is valid"});
  return config.value_or(config::Config{});
}

}  // namespace

Findings examine(const std::optional<std::filesystem::path>& file,
                 const std::filesystem::path& pin_dir) {
  Findings findings;
  examine_kernel(pin_dir, findings);
  const config::Config config = read_configuration(file, findings);
  examine_interfaces(config, pin_dir, findings);
  examine_firewall(config, findings);
  examine_other_daemons(findings);
  return findings;
}

}  // namespace vx::doctor

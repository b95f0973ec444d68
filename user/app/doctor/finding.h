// The findings of `doctor`, and the examinations that produce them.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "config/config.h"

namespace vx::doctor {

enum class Grade : uint8_t { ok, warning, problem };

struct Finding {
  Grade grade = Grade::ok;
  std::string topic;
  std::string text;
};

using Findings = std::vector<Finding>;

void examine_kernel(const std::filesystem::path& pin_dir, Findings& findings);
/// Examines every Ethernet interface if `config` has no router.
void examine_interfaces(const config::Config& config, const std::filesystem::path& pin_dir,
                        Findings& findings);
void examine_firewall(const config::Config& config, Findings& findings);
void examine_other_daemons(Findings& findings);

}  // namespace vx::doctor

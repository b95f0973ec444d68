#include "sim/cluster/failure.h"

#include <unistd.h>

#include <tuple>

namespace vx::sim {
namespace {

struct Report {
  std::string name;
  bool with_story = true;
};

Report& report() {
  static Report chosen;
  return chosen;
}

}  // namespace

void report_failures_as(std::string name, bool with_story) {
  report() = {std::move(name), with_story};
}

void fail_run(const World& world, std::string_view message) {
  fmt::print("{}{} FAILED: {}\n", report().with_story ? world.story() : "", report().name, message);
  std::ignore = std::fflush(stdout);
  _exit(EXIT_FAILURE);
}

}  // namespace vx::sim

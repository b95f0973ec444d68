// simulate: plays seeded runs of the whole daemon, each in a process of its own.
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <map>

#include "sim/cluster/comparison.h"
#include "sim/cluster/failure.h"
#include "sim/cluster/story.h"

namespace {

// In CPU time, so that a busy machine fails no seed.
constexpr rlimit kLongestRunSeconds{60, 61};

struct Options {
  uint32_t first = 1;
  uint32_t count = 1;
  size_t jobs = 1;
  bool replay = false;
  bool compare = false;
  bool arbiter = false;
};

// A run of one seed tells its story. Of many, only the reason for a failure is shown.
[[noreturn]] void play(uint32_t seed, const Options& options) {
  setrlimit(RLIMIT_CPU, &kLongestRunSeconds);
  vx::sim::report_failures_as(fmt::format("seed {}", seed), options.count == 1);
  auto play_seed = options.arbiter ? vx::sim::play_cluster_with_arbiter : vx::sim::play_cluster;
  if (options.compare) play_seed = vx::sim::compare_with_plain_vrrp;
  const std::string story = play_seed(seed);
  if (options.count == 1) fmt::print("{}", story);
  // The second run has its objects at other addresses, so any order that follows them differs.
  const bool differs = options.replay && play_seed(seed) != story;
  if (differs) fmt::print("seed {} FAILED: its replay went differently\n", seed);
  std::ignore = std::fflush(stdout);
  _exit(differs ? EXIT_FAILURE : EXIT_SUCCESS);
}

/// Returns how many failed.
uint32_t play_all(const Options& options) {
  std::map<pid_t, uint32_t> running;
  uint32_t failures = 0;
  for (uint32_t started = 0; started < options.count || !running.empty();) {
    if (started < options.count && running.size() < options.jobs) {
      const uint32_t seed = options.first + started++;
      std::ignore = std::fflush(stdout);
      const pid_t child = fork();
      if (child < 0) throw std::system_error(errno, std::generic_category(), "fork");
      if (child == 0) play(seed, options);
      running[child] = seed;
      continue;
    }
    int status = 0;
    const auto ended = running.extract(wait(&status));
    if (ended && WIFSIGNALED(status))
      fmt::print("seed {} FAILED: ended by SIG{}\n", ended.mapped(),
                 sigabbrev_np(WTERMSIG(status)));
    if (status != 0) failures++;
  }
  return failures;
}

}  // namespace

int main(int argc, char** argv) try {
  Options options;
  CLI::App app("Plays seeded runs of the whole daemon. One seed alone also prints its story.");
  app.add_option("FIRST", options.first, "The first seed")->required();
  app.add_option("COUNT", options.count, "How many seeds")->check(CLI::PositiveNumber);
  app.add_option("-j,--jobs", options.jobs, "How many at once")->check(CLI::PositiveNumber);
  app.add_flag("--replay", options.replay, "Play each twice, and fail if the two differ");
  auto* compare =
      app.add_flag("--compare", options.compare, "Compare the clients' service with plain VRRP's");
  app.add_flag("--arbiter", options.arbiter, "Give every router an arbiter")->excludes(compare);
  CLI11_PARSE(app, argc, argv);

  const uint32_t failures = play_all(options);
  fmt::print("{} of {} seeds passed\n", options.count - failures, options.count);
  return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
} catch (const std::exception& error) {
  std::cerr << "simulate: " << error.what() << '\n';
  return EXIT_FAILURE;
}

#include "sim/cluster/arbiter_host.h"

#include "arbiter/server.h"
#include "config/toml/load.h"
#include "sim/cluster/plan.h"
#include "sim/system/twins.h"
#include "sys/error.h"

namespace vx::sim {

int64_t draw_clock_percent(Dice& dice) {
  if (dice.chance(50)) return dice.between(90, 110);
  return dice.chance(50) ? 90 : 110;
}

void ArbiterHost::start(bool keeps_file) {
  kill();
  const auto files =
      kernels_.empty() || !keeps_file ? decltype(HostKernel::files){} : kernels_.back().files;
  HostKernel& kernel = kernels_.emplace_back(world_, lans_, number_);
  kernel.files = files;
  kernel.bpf.clock_percent = draw_clock_percent(world_);
  world_.tell(fmt::format("the arbiter starts {} its file", keeps_file ? "with" : "without"));
  processes_.emplace_back(
      kernel, faults, std::bind_front(&ArbiterHost::run, this),
      [this](const std::string& how) { world_.tell("the arbiter is ended by " + how); });
  started_at = world_.now();
}

void ArbiterHost::kill() {
  if (SimProcess* running = process()) running->kill("SIGKILL");
}

int ArbiterHost::run(SimProcess& process) const try {
  const auto files = make_files_twin(process);
  const auto sockets = make_sockets_twin(process);
  config::Diagnostics diagnostics("arbiter.toml");
  const auto config = config::load_arbiter_text(Plan::auth_table(signs ? 1 : 0),
                                                config::has_everything, diagnostics);
  files->make_directory("/state");
  Loop loop(process, process);
  // NOLINTNEXTLINE(misc-const-correctness): it changes itself in callbacks
  arbiter::Server server(
      loop, process, *files, *sockets, make_worker_twin(process, loop),
      {{{Address(Bytes(4)), arbiter::kPort}, {Address(Bytes(16)), arbiter::kPort}},
       "/state/arbiter.json",
       config.value().keys});
  for (;;) loop.turn();
} catch (const Error&) {
  return EXIT_FAILURE;
}

}  // namespace vx::sim

#include "instance/reloader.h"

#include <string_view>
#include <utility>

namespace vx {
namespace {

constexpr std::string_view kReload = "reload";
// This is more than the number of clients that can be connected, so the oldest request's client has
// gone.
constexpr size_t kMostWaiting = 64;

Answer refusal(const std::string& why) {
  return {.summary = "not reloaded, and nothing has changed: " + why};
}

}  // namespace

void Reloader::request(Reply reply) {
  if (stopped_ || !source_.file) {
    const Answer result = refusal(stopped_ ? "the daemon is stopping"
                                           : "the daemon was started with flags, and has no file");
    log_warning(kReload, result.summary);
    reply(result);
    return;
  }
  if (waiting_.size() == kMostWaiting) waiting_.erase(waiting_.begin());
  waiting_.push_back(std::move(reply));
  if (!busy_) begin();
}

void Reloader::begin() {
  busy_ = true;
  served_ = std::exchange(waiting_, {});
  const auto loaded = std::make_shared<LoadedConfig>();
  const auto read = [loaded, source = source_] {
    try {
      *loaded = source.load();
    } catch (const std::exception& error) {
      loaded->diagnostics = {error.what()};
    }
  };
  worker_->run(read, [this, loaded] { apply_or_refuse(std::move(*loaded)); });
}

void Reloader::apply_or_refuse(LoadedConfig loaded) {
  if (stopped_) return;
  for (const std::string& line : loaded.diagnostics) log_info(kReload, line);
  result_ = {.diagnostics = std::move(loaded.diagnostics)};
  if (!loaded.config) {
    refuse(source_.file.value_or("").string() + " has errors");
  } else if (const auto objection = instances_.objection(*loaded.config)) {
    refuse(*objection);
  } else {
    apply(std::move(*loaded.config));
  }
}

void Reloader::apply(config::Config config) {
  busy_ = applying_ = true;
  warning_.reset();
  const auto next = std::make_shared<const config::Config>(std::move(config));
  const auto [added, changed, removed] = instances_.apply(next, [this, next] { save(next); });
  result_.succeeded = true;
  result_.summary =
      fmt::format("reloaded; routers: {} added, {} changed, {} removed", added, changed, removed);
}

void Reloader::save(const std::shared_ptr<const config::Config>& config) {
  const auto failure = std::make_shared<std::optional<std::string>>();
  worker_->run([config, failure, saved = saved_] { *failure = saved.save(*config); },
               [this, failure] {
                 if (const auto& text = *failure) log_warning(kReload, *text);
                 log_info(kReload, result_.summary);
                 finish();
               });
}

void Reloader::refuse(const std::string& why) {
  result_.summary = refusal(why).summary;
  warning_ = "the last reload was refused: " + why;
  log_warning(kReload, result_.summary);
  finish();
}

void Reloader::finish() {
  busy_ = applying_ = false;
  for (const Reply& reply : std::exchange(served_, {})) reply(result_);
  result_ = {};
  if (!waiting_.empty()) begin();
}

void Reloader::stop() {
  stopped_ = true;
  for (auto* replies : {&served_, &waiting_}) {
    for (const Reply& reply : std::exchange(*replies, {}))
      reply({.summary = "not reloaded: the daemon is stopping"});
  }
}

}  // namespace vx

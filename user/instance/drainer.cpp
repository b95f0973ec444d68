#include "instance/drainer.h"

#include <algorithm>
#include <set>

#include "proto/base/text.h"

namespace vx {
namespace {

using vrrp::State;

constexpr Duration kDrainPoll = 1ms;
constexpr const char* kForceAdvice = "`drain --force` goes on regardless";

std::string names_of(const std::vector<Instance*>& routers) {
  constexpr size_t kNamed = 5;
  return list_some(routers, kNamed, [](const auto* router) { return router->settings().name; });
}

bool has_no_active(const Instance* router, TimePoint now) {
  return router->state() == State::backup && !router->router().election().hears_an_active(now);
}

}  // namespace

std::vector<Instance*> Drainer::select(const std::optional<std::string>& name,
                                       const Reply& reply) const {
  std::vector<Instance*> routers = instances_.select(name);
  std::string refusal = attempt_ ? "another drain is under way" : "";
  if (routers.empty() && instances_.select(std::nullopt).empty())
    refusal = "the daemon is stopping or reloading";
  if (routers.empty() && refusal.empty()) refusal = no_such_router(name);
  if (refusal.empty()) return routers;
  reply({.summary = refusal});
  return {};
}

void Drainer::drain(const std::optional<std::string>& name, bool force, bool persists,
                    const Reply& reply) {
  const std::vector<Instance*> routers = select(name, reply);
  if (routers.empty()) return;
  std::vector<Instance*> alone;
  std::ranges::copy_if(routers, std::back_inserter(alone), [this](const Instance* router) {
    return !router->is_drained() && has_no_active(router, loop_.now());
  });
  if (!force && !alone.empty()) {
    answer(reply, {.summary = fmt::format("not drained: no healthy peer is known for {}; {}",
                                          names_of(alone), kForceAdvice)});
    return;
  }
  Attempt& attempt = attempt_.emplace(
      Attempt{.is_for_all = !name, .is_forced = force, .persists = persists, .reply = reply});
  for (Instance* router : routers) {
    attempt.routers.push_back(InstanceId::of(router->settings()));
    router->begin_drain(force);
  }
  advance();
}

void Drainer::advance() {
  if (!attempt_) return;
  for (; attempt_->settled < attempt_->routers.size(); attempt_->settled++) {
    const Instance* router = instances_.find(attempt_->routers[attempt_->settled]);
    if (router && (router->router().election().is_leaving() || !router->is_idle())) {
      timer_.set(loop_.now() + kDrainPoll);
      return;
    }
  }
  conclude(*attempt_);
  attempt_.reset();
}

// Even if the drain failed for some routers, the others stay drained, because moving them back
// would disturb their traffic again.
void Drainer::conclude(const Attempt& attempt) const {
  std::vector<Instance*> routers;
  std::vector<Instance*> stuck;
  std::set<std::string> stuck_groups;
  for (const InstanceId& id : attempt.routers) {
    Instance* router = instances_.find(id);
    if (!router) continue;
    router->end_drain();
    if (attempt.is_forced || router->state() != State::active) {
      routers.push_back(router);
      continue;
    }
    stuck.push_back(router);
    if (!router->settings().group.empty()) stuck_groups.insert(router->settings().group);
  }
  std::erase_if(routers, [&](const Instance* router) {
    return stuck_groups.contains(router->settings().group);
  });
  if (attempt.is_for_all && stuck.empty()) drained_.add_all(attempt.persists);
  std::vector<Instance*> orphaned;
  for (Instance* router : routers) {
    drained_.add(router->settings(), attempt.persists);
    if (has_no_active(router, loop_.now())) orphaned.push_back(router);
  }

  Answer result{.succeeded = stuck.empty(), .summary = "drained " + names_of(routers)};
  if (!orphaned.empty())
    result.diagnostics.push_back("warning: no peer is known to serve " + names_of(orphaned));
  if (!stuck.empty()) {
    if (!routers.empty()) result.diagnostics.push_back(result.summary + "; `resume` undoes that");
    result.summary = fmt::format("not drained: no healthy peer took over {}, still Active here; {}",
                                 names_of(stuck), kForceAdvice);
  }
  answer(attempt.reply, std::move(result));
}

void Drainer::resume(const std::optional<std::string>& name, const Reply& reply) {
  std::vector<Instance*> routers = select(name, reply);
  if (routers.empty()) return;
  std::erase_if(routers, [](const Instance* router) { return !router->is_drained(); });
  const std::set<const Instance*> resumed(routers.begin(), routers.end());
  std::vector<const vrrp::Settings*> left;
  // With no name the drain ends for every router, even for one that a reload is removing.
  instances_.each([&](const Instance& router) {
    if (name && router.is_drained() && !resumed.contains(&router))
      left.push_back(&router.settings());
  });
  drained_.keep_only(left);
  for (Instance* router : routers) router->reconcile_soon();
  answer(reply,
         {.succeeded = true,
          .summary = routers.empty() ? "nothing was drained" : "resumed " + names_of(routers)});
}

void Drainer::answer(const Reply& reply, Answer answer) const {
  if (const auto failure = drained_.save()) {
    answer.summary += ", but " + *failure;
    answer.succeeded = false;
  }
  (answer.succeeded ? log_info : log_warning)("drain", answer.summary);
  reply(answer);
}

}  // namespace vx

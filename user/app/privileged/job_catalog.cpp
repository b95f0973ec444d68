#include "app/privileged/job_catalog.h"

#include <algorithm>
#include <string>
#include <string_view>

#include "notify/daemon_jobs.h"
#include "notify/hook_queue.h"
#include "os/runner/job_codec.h"
#include "proto/base/text.h"
#include "track/probe.h"
#include "vip/cloud/cloud_caller.h"

namespace vx {
namespace {

constexpr Duration kRetirement = 1h;
// Takes the place of the priority, which is the only argument that the daemon may choose freely. No
// word of a configured command has a NUL.
constexpr std::string_view kAnyPriority{"\0priority", 9};

auth::Sha256 digest_of(Job job) {
  job.id = 0;
  job.lock.clear();
  const Bytes bytes = os::encode(job);
  return auth::sha256(std::string(bytes.begin(), bytes.end()));
}

template <typename Enum>
bool names_one_of(std::string_view text, size_t count) {
  for (size_t i = 0; i < count; i++) {
    if (to_string(static_cast<Enum>(i)) == text) return true;
  }
  return false;
}

/// Whether the variable is one of those that say why a hook runs.
bool describes_transition(std::string_view variable) {
  const std::string_view name = variable.substr(0, variable.find('='));
  const std::string_view value = variable.substr(std::min(name.size() + 1, variable.size()));
  if (name == "VRRP_XDP_FROM") return names_one_of<vrrp::State>(value, vrrp::kStates);
  if (name == "VRRP_XDP_REASON") return names_one_of<vrrp::Reason>(value, vrrp::kReasons);
  if (name == "VRRP_XDP_EPOCH")
    return value.find_first_not_of("0123456789") == std::string_view::npos;
  return name == "VRRP_XDP_DETAIL";
}

bool is_priority(const std::string& word) {
  return !word.empty() && word.size() <= 3 &&
         word.find_first_not_of("0123456789") == std::string::npos;
}

}  // namespace

void JobCatalog::add(const config::Config& config) {
  configurations_++;
  for (const health::Settings& check : config.checks) {
    if (check.needs_runner()) add(job_for(check));
    if (check.initial) add(job_for(check, true));
  }
  for (const Job& job : DaemonJobs::all_of(config, run_dir_)) add(job);
  for (const auto& [name, hooks] : config.group_hooks) add_hooks(hooks, name, true);
  for (const vrrp::Settings& router : config.routers) {
    add_hooks(router.hooks, router.name, false);
    if (!router.cloud || router.cloud->command.empty()) continue;
    for (const Address& address : router.cloud->addresses) {
      for (const cloud::Call call : cloud::kCalls)
        add(job_for(*router.cloud, router.name, call, address));
    }
  }
}

void JobCatalog::add_hooks(const std::vector<vrrp::Hook>& hooks, const std::string& name,
                           bool is_group) {
  const auto add_any = [&](const HookEvent& event) {
    for (const vrrp::Hook& hook : hooks) {
      if (!applies(hook, event)) continue;
      Job job = job_for(hook, event);
      if (hook.arguments == vrrp::Hook::Arguments::keepalived) job.words.back() = kAnyPriority;
      add(job);
    }
  };
  if (hooks.empty()) return;
  add_any({{name, is_group}, vrrp::State::active, true});
  for (size_t state = 0; state < vrrp::kStates; state++) {
    HookEvent event{{name, is_group}, static_cast<vrrp::State>(state)};
    add_any(event);
    for (size_t occasion = 0; occasion < vrrp::Hook::kEventNames.size(); occasion++) {
      event.occasion = static_cast<vrrp::Hook::Event>(occasion);
      add_any(event);
    }
  }
}

void JobCatalog::add(const Job& job) { jobs_[digest_of(job)] = {configurations_}; }

void JobCatalog::retire_earlier(TimePoint now) {
  std::erase_if(jobs_, [&](const auto& job) { return is_due(job.second.ends_at, now); });
  for (auto& [digest, entry] : jobs_) {
    if (entry.added_in != configurations_ && !entry.ends_at) entry.ends_at = now + kRetirement;
  }
}

bool JobCatalog::has(const Job& job, TimePoint now) const {
  const auto is_listed = [&](const Job& form) {
    const auto found = jobs_.find(digest_of(form));
    return found != jobs_.end() && !is_due(found->second.ends_at, now);
  };
  if (job.words.empty()) return is_listed(job);
  if (job.words.back() == kAnyPriority) return false;
  Job form = job;
  if (job.is_hook) std::erase_if(form.environment, describes_transition);
  if (is_listed(form)) return true;
  if (!is_priority(job.words.back())) return false;
  form.words.back() = kAnyPriority;
  return is_listed(form);
}

}  // namespace vx

#include "config/toml/hook_keys.h"

#include "config/toml/command_keys.h"
#include "proto/base/text.h"

namespace vx::config {
namespace {

using vrrp::Hook;

constexpr size_t kMostHooks = 32;

void run_for_every_state(Hook& hook) {
  hook.states.set();
  hook.add(Hook::Event::removed);
}

void read_when(TableReader& table, Hook& hook) {
  std::vector<std::string_view> when_values;
  when_values.reserve(vrrp::kStates + 1 + Hook::kEventNames.size());
  for (size_t i = 0; i < vrrp::kStates; i++)
    when_values.push_back(to_string(static_cast<vrrp::State>(i)));
  when_values.emplace_back("before-active");
  when_values.insert(when_values.end(), Hook::kEventNames.begin(), Hook::kEventNames.end());

  const size_t errors = table.errors();
  const auto entries =
      table.entries("when", kMostWords, R"(states in quotes, such as ["active", "backup"])");
  for (const Entry& entry : entries) {
    const auto index = table.choice("when", trim(entry.text), when_values);
    if (index && *index < vrrp::kStates) hook.states.set(*index);
    if (index == vrrp::kStates) hook.before_active = true;
    if (index && *index > vrrp::kStates) hook.events.set(*index - vrrp::kStates - 1);
  }
  if (!table.has("when")) {
    run_for_every_state(hook);
  } else if (entries.empty() && table.errors() == errors) {
    table.error("when", "is empty; list a state, or remove the key for all of them");
  }
}

Hook read_hook(TableReader& table, Hook hook) {
  table.require("command", R"(["/usr/local/bin/tell"])");
  hook.command = read_command(table, "command");
  read_when(table, hook);
  hook.arguments = static_cast<Hook::Arguments>(
      table.choice("arguments", {"state", "none", "keepalived"}).value_or(0));
  hook.user = read_user(table, "user").value_or(hook.user);
  if (const auto timeout = table.duration("timeout", 1ms, kLongestTimeout)) hook.timeout = timeout;
  hook.is_left_running = table.choice("on_timeout", {"kill", "continue"}) == 1U;
  table.reject_unknown_keys({});
  return hook;
}

}  // namespace

void add_fifo_hooks(const std::vector<Fifo>& fifos, bool with_priority, std::vector<Hook>& hooks) {
  for (const Fifo& fifo : fifos) {
    Hook& hook = hooks.emplace_back(
        Hook{.fifo = fifo.path, .arguments = Hook::Arguments::keepalived, .user = fifo.user});
    run_for_every_state(hook);
    hook.add(Hook::Event::rival);
    if (with_priority) hook.add(Hook::Event::priority);
    if (fifo.repeats_on_reload) hook.add(Hook::Event::reload);
  }
}

std::vector<Hook> read_hooks(TableReader& table) {
  const Hook common{.user = read_user(table, "hook_user").value_or(""),
                    .timeout = table.duration("hook_timeout", 1ms, kLongestTimeout)};
  std::vector<Hook> hooks;
  for (const bool before : {true, false}) {
    const char* key = before ? "before_active" : "on_change";
    if (const toml::node* list = table.node(key);
        !list || (list->is_array() && list->as_array()->empty()))
      continue;
    Hook& hook = hooks.emplace_back(common);
    hook.command = read_command(table, key);
    hook.before_active = before;
    if (!before) run_for_every_state(hook);
  }
  for (TableReader& entry :
       table.tables("hook", R"([{when = ["active"], command = ["/usr/local/bin/start"]}])"))
    hooks.push_back(read_hook(entry, common));
  if (hooks.size() > kMostHooks)
    table.error("hook", fmt::format("has {} entries; the limit is {}", hooks.size(), kMostHooks));
  return hooks;
}

}  // namespace vx::config

#include "config/hook_keys.h"

#include "base/text.h"

namespace vx::config {
namespace {

using vrrp::Hook;

constexpr size_t kMostWords = 256;
constexpr size_t kLongestCommand = 32768;
constexpr size_t kMostHooks = 32;
constexpr size_t kLongestUser = 256;

void read_occasions(TableReader& table, Hook& hook) {
  std::vector<std::string_view> occasions;
  occasions.reserve(vrrp::kStates + 1);
  for (size_t i = 0; i < vrrp::kStates; i++)
    occasions.push_back(to_string(static_cast<vrrp::State>(i)));
  occasions.emplace_back("before-active");

  const size_t errors = table.errors();
  const auto entries =
      table.entries("when", kMostWords, R"(states in quotes, such as ["active", "backup"])");
  for (const Entry& entry : entries) {
    const auto index = table.choice("when", trim(entry.text), occasions);
    if (index && *index < vrrp::kStates) hook.states.set(*index);
    if (index == vrrp::kStates) hook.before_active = true;
  }
  if (!table.has("when")) {
    hook.states.set();
  } else if (entries.empty() && table.errors() == errors) {
    table.error("when", "is empty; list a state, or remove the key for all of them");
  }
}

Hook read_hook(TableReader& table, Hook hook) {
  table.require("command", R"(["/usr/local/bin/tell"])");
  hook.command = read_command(table, "command");
  read_occasions(table, hook);
  hook.arguments = static_cast<Hook::Arguments>(
      table.choice("arguments", {"state", "none", "keepalived"}).value_or(0));
  hook.user = read_user(table, "user").value_or(hook.user);
  if (const auto timeout = table.duration("timeout", 1ms, kLongestTimeout)) hook.timeout = timeout;
  table.reject_unknown_keys({});
  return hook;
}

}  // namespace

std::vector<std::string> read_words(TableReader& table, std::string_view key) {
  const size_t errors = table.errors();
  std::vector<std::string> words;
  size_t size = 0;
  for (Entry& entry :
       table.entries(key, kMostWords,
                     R"(words in quotes, such as ["pidof", "haproxy"]; no shell splits them)")) {
    size += entry.text.size();
    words.push_back(std::move(entry.text));
  }
  if (!table.has(key) || table.errors() != errors) return {};
  const auto has_nul = [](const std::string& word) { return word.find('\0') != std::string::npos; };
  if (words.empty() || words.front().empty()) {
    table.error(key, R"(must start with a program, as in ["pidof", "haproxy"])");
  } else if (size > kLongestCommand || std::ranges::any_of(words, has_nul)) {
    table.error(key, fmt::format("must have at most {} bytes, and no NUL", kLongestCommand));
  } else {
    return words;
  }
  return {};
}

// What follows a space is not shown: it was meant as arguments, and they may be secret.
std::vector<std::string> read_command(TableReader& table, std::string_view key) {
  std::vector<std::string> words = read_words(table, key);
  if (words.empty()) return words;
  std::string& program = words.front();
  program = trim(program);
  if (program.find(' ') == std::string::npos) {
    table.expect(key, Need::program, program, "it will fail");
  } else if (!table.host_has(Need::program, program)) {
    table.warning(key,
                  "starts with a word that has a space in it, and is no program here; no "
                  R"(shell splits it, so write each argument apart, as in ["pidof", "haproxy"])");
  }
  return words;
}

std::optional<std::string> read_user(TableReader& table, std::string_view key) {
  auto user = table.word(key);
  if (!user) return std::nullopt;
  if (user->empty() || user->size() > kLongestUser || std::ranges::any_of(*user, is_control)) {
    table.error(key, R"(must be "USER" or "USER:GROUP")");
  } else {
    table.expect(key, Need::user, *user, "nothing can run as that user");
  }
  return user;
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
    if (!before) hook.states.set();
  }
  for (TableReader& entry :
       table.tables("hook", R"([{when = ["active"], command = ["/usr/local/bin/start"]}])"))
    hooks.push_back(read_hook(entry, common));
  if (hooks.size() > kMostHooks)
    table.error("hook", fmt::format("has {} entries; the limit is {}", hooks.size(), kMostHooks));
  return hooks;
}

}  // namespace vx::config

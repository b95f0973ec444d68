#include "config/keepalived/scripts.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "config/wording.h"

namespace vx::keepalived {
namespace {

// In the order in which keepalived starts them. The last is for every state.
constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kNotifications{{
    {"notify_master", "active"},
    {"notify_backup", "backup"},
    {"notify_fault", "fault"},
    {"notify_stop", "initialize"},
    {"notify_deleted", "removed"},
    {"notify_master_rx_lower_pri", "rival"},
    {"notify", ""},
}};

bool is_like_a_state(const std::string& word) {
  return config::nearest(word, {"master", "backup", "fault", "stop"}).has_value();
}

bool is_for_a_shell(const Word& word) {
  const bool is_bare = word.written == word.text;
  return is_bare && (word.text.find_first_of("|&<>`") != std::string::npos ||
                     word.text.ends_with(';') || word.text.starts_with("$("));
}

}  // namespace

// A file that is imported may be meant for another host, which has keepalived's default user.
std::optional<std::string> Scripts::objection(const std::string& program,
                                              const std::optional<std::string>& user) const {
  const auto runs_as = user ? user : default_user;
  if (!is_secured || !runs_as.value_or("").empty()) return std::nullopt;
  if (!runs_as && options->live)
    return "it names no user, and there is no script_user and no user keepalived_script";
  const auto way = options->who_can_change ? options->who_can_change(program) : std::nullopt;
  return way ? std::optional("it would run as root, and " + *way) : std::nullopt;
}

void Scripts::add_user(Fields& fields, const std::string& key,
                       const std::optional<std::string>& user) const {
  if (const std::string name = user.value_or(default_user.value_or("")); !name.empty())
    fields.emplace_back(key, toml_text(name));
}

std::vector<std::string> Scripts::command_of(const Statement& statement,
                                             const std::optional<std::string>& user,
                                             Remarks& remarks) const {
  const std::vector<Word> words = split(statement.argument());
  std::vector<std::string> command;
  command.reserve(words.size());
  for (const Word& word : words) command.push_back(word.text);
  if (command.empty()) {
    remarks.no_effect(statement.origin, statement.keyword() + ": it names no program");
  } else if (const auto why = objection(command.front(), user)) {
    remarks.warning(statement.origin,
                    fmt::format("{} is not run, as in keepalived with enable_script_security: {}",
                                config::quote(command.front()), *why));
    return {};
  } else if (std::ranges::any_of(words, is_for_a_shell)) {
    remarks.warning(statement.origin,
                    statement.keyword() +
                        " has shell syntax, which is passed on as plain arguments, as keepalived 2 "
                        "does; for a shell, move the command into a script");
  }
  return command;
}

std::optional<std::string> user_of(const Statement& statement, size_t first) {
  const std::string user = statement.argument(first);
  std::string group = statement.argument(first + 1);
  if (group.starts_with(':')) group.erase(0, 1);  // It asks for the user's other groups too.
  if (user.empty()) return std::nullopt;
  if (user == "root" && (group.empty() || group == "root")) return "";
  return group.empty() ? user : user + ':' + group;
}

bool has_notifications(const Block& block) {
  return std::ranges::any_of(kNotifications,
                             [&](const auto& kind) { return block.has(kind.first); });
}

void write_hooks(Block& block, std::string_view section, const Scripts& scripts, Output& output,
                 Remarks& remarks) {
  for (const auto& [keyword, state] : kNotifications) {
    const Statement* statement = block.take(keyword);
    if (!statement || (state == "removed" && statement->words.size() == 1)) continue;
    const auto user = user_of(*statement, 2);
    const auto command = scripts.command_of(*statement, user, remarks);
    if (command.empty()) continue;
    const Origin& origin = statement->origin;
    report_extra_words(*statement, 4, remarks);
    if (statement->words.size() > 2 && (statement->words[1].is(statement->argument()) ||
                                        is_like_a_state(statement->argument(2)))) {
      remarks.warning(
          origin, fmt::format("{} is taken as the user to run as, as keepalived does; if it is an "
                              "argument, move it into the command",
                              config::quote(statement->argument(2))));
    }
    output.section(section, origin);
    if (!state.empty()) output.key("when", toml_texts({std::string(state)}), origin);
    output.key("command", toml_texts(command), origin);
    output.key("arguments", toml_text(state.empty() ? "keepalived" : "none"), origin);
    Fields runs_as;
    scripts.add_user(runs_as, "user", user);
    output.keys(runs_as, origin);
    // keepalived neither waits for a notify script nor kills it. The short timeout still keeps
    // quick scripts in the order of the transitions.
    output.key("timeout", toml_duration(1s), origin);
    output.key("on_timeout", toml_text("continue"), origin);
  }
}

}  // namespace vx::keepalived

#include "config/keepalived/scripts.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "config/wording.h"

namespace vx::keepalived {
namespace {

// In the order in which keepalived starts them. The last is for every state.
constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kNotifications{{
    {"notify_master", "active"},
    {"notify_backup", "backup"},
    {"notify_fault", "fault"},
    {"notify_stop", "initialize"},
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

std::vector<std::string> command_of(const Statement& statement, Remarks& remarks) {
  const std::vector<Word> words = split(statement.argument());
  std::vector<std::string> command;
  command.reserve(words.size());
  for (const Word& word : words) command.push_back(word.text);
  if (command.empty()) {
    remarks.dropped(statement.origin, statement.keyword() + ": it names no program");
  } else if (std::ranges::any_of(words, is_for_a_shell)) {
    remarks.warning(statement.origin,
                    statement.keyword() +
                        R"( has shell syntax, which is passed on as plain arguments, as )"
                        R"(keepalived 2 does; for a shell write command = ["sh", "-c", "..."])");
  }
  return command;
}

std::string user_of(const Statement& statement, size_t first, const std::string& otherwise) {
  const std::string user = statement.argument(first);
  const std::string group = statement.argument(first + 1);
  if (user.empty()) return otherwise;
  if (user == "root" && (group.empty() || group == "root")) return "";
  return group.empty() ? user : user + ':' + group;
}

Keywords with_notifications(Keywords known) {
  for (const auto& [keyword, state] : kNotifications) known.push_back(keyword);
  return known;
}

void write_hooks(Block& block, std::string_view section, const std::string& default_user,
                 Output& output, Remarks& remarks) {
  for (const auto& [keyword, state] : kNotifications) {
    const Statement* statement = block.take(keyword);
    const auto command = statement ? command_of(*statement, remarks) : std::vector<std::string>{};
    if (command.empty()) continue;
    const Origin& origin = statement->origin;
    const std::string user = user_of(*statement, 2, default_user);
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
    if (!user.empty()) output.key("user", toml_text(user), origin);
    // keepalived neither waits for a notify script nor kills it. The short timeout still keeps
    // quick scripts in the order of the transitions.
    output.key("timeout", toml_duration(1s), origin);
    output.key("on_timeout", toml_text("continue"), origin);
  }
}

}  // namespace vx::keepalived

#include "config/toml/command_keys.h"

#include <algorithm>
#include <array>
#include <climits>
#include <span>

#include "proto/base/text.h"

namespace vx::config {
namespace {

constexpr size_t kLongestCommand = 32768;
constexpr size_t kLongestUser = 256;

// In `sh /path/to/script`, the script is as much the program as `sh` is.
std::vector<std::string> programs_in(const std::vector<std::string>& words) {
  constexpr std::array kInterpreters{"sh", "bash", "dash", "env", "perl", "python", "python3"};
  std::vector<std::string> programs{words.front()};
  for (const std::string& word : std::span(words).subspan(1)) {
    const std::string name = programs.back().substr(programs.back().rfind('/') + 1);
    if (std::ranges::find(kInterpreters, name) == kInterpreters.end() || word == "-c") break;
    if (!word.starts_with('-')) programs.push_back(word);
  }
  return programs;
}

void check_ownership(TableReader& table, std::string_view key,
                     const std::vector<std::string>& words) {
  const Context& context = table.context();
  if (!context.host.who_can_change) return;
  for (const std::string& program : programs_in(words)) {
    const auto way = context.host.who_can_change(program);
    if (!way) continue;
    (table.*(context.requires_safe_programs ? &TableReader::error : &TableReader::warning))(
        key, fmt::format("{} can be changed by someone other than root, because {}", quote(program),
                         *way));
  }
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

// The warning does not show what follows a space in the first word. That was probably meant as
// arguments, which may be secret.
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
  check_ownership(table, key, words);
  return words;
}

// A value that is no path is not quoted, because it may be a secret.
std::optional<std::string> read_path(TableReader& table, std::string_view key) {
  auto path = table.word(key);
  if (!path || (path->starts_with('/') && path->size() < PATH_MAX &&
                std::ranges::none_of(*path, is_control)))
    return path;
  table.error(key, "must be a path that starts with /");
  return std::nullopt;
}

std::optional<std::string> read_secret_file(TableReader& table, std::string_view key) {
  const auto path = read_path(table, key);
  const auto& read_key = table.context().host.read_key;
  const KeyFile file = path && read_key ? read_key(*path) : KeyFile{};
  if (path && !file.text && !file.problem.empty())
    table.error(key, fmt::format("{} {}", *path, file.problem));
  return file.text;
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

}  // namespace vx::config

#include "config/toml/command_keys.h"

#include "proto/base/text.h"

namespace vx::config {
namespace {

constexpr size_t kLongestCommand = 32768;
constexpr size_t kLongestUser = 256;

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

}  // namespace vx::config

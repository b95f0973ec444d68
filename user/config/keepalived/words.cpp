#include "config/keepalived/words.h"

#include <algorithm>
#include <charconv>

#include "proto/base/text.h"

namespace vx::keepalived {
namespace {

/// The size of the quoted text that `rest` starts with, or 0.
size_t quoted_size(std::string_view rest) {
  if (!rest.starts_with('"') && !rest.starts_with('\'')) return 0;
  for (size_t i = 1; i < rest.size(); i += rest[i] == '\\' ? 2U : 1U) {
    if (rest[i] == rest.front()) return i + 1;
  }
  return 0;
}

/// Takes from `rest` what follows a backslash.
char unescape(std::string_view& rest) {
  constexpr std::string_view kLetters = "abEfnrtv";
  constexpr std::string_view kControls = "\a\b\x1b\f\n\r\t\v";
  const bool is_hex = rest.starts_with('x');
  const std::string_view digits = is_hex ? rest.substr(1, 2) : rest.substr(0, 3);
  unsigned char code = 0;
  if (const auto [end, error] =
          std::from_chars(digits.begin(), digits.end(), code, is_hex ? 16 : 8);
      error == std::errc{}) {
    rest = {end, rest.end()};
    return static_cast<char>(code);
  }
  const char escaped = rest.front();
  rest.remove_prefix(1);
  const size_t letter = kLetters.find(escaped);
  return letter == std::string_view::npos ? escaped : kControls[letter];
}

/// Moves one character of `rest` to `text`.
void take_one(std::string_view& rest, std::string& text) {
  const char first = rest.front();
  rest.remove_prefix(1);
  text += first == '\\' && !rest.empty() ? unescape(rest) : first;
}

bool starts_with_space(std::string_view rest) {
  return rest.front() == ' ' || is_control(static_cast<unsigned char>(rest.front())) ||
         rest.starts_with(kNoBreakSpace);
}

bool is_brace(char character) { return character == '{' || character == '}'; }

Word take_word(std::string_view& rest, bool braces) {
  const std::string_view start = rest;
  std::string text;
  if (braces && is_brace(rest.front())) {
    take_one(rest, text);
    return {text, text};
  }
  while (!rest.empty() && !starts_with_space(rest) && !(braces && is_brace(rest.front()))) {
    if (const size_t size = quoted_size(rest)) {
      for (std::string_view inner = rest.substr(1, size - 2); !inner.empty();)
        take_one(inner, text);
      rest.remove_prefix(size);
    } else if (const size_t end = rest.starts_with("${") ? rest.find_first_of("} ") : 0;
               end != 0 && end != std::string_view::npos && rest[end] == '}') {
      text += rest.substr(0, end + 1);  // A variable that was never defined.
      rest.remove_prefix(end + 1);
    } else {
      take_one(rest, text);
    }
  }
  return {text, std::string(start.substr(0, start.size() - rest.size()))};
}

}  // namespace

// An apostrophe within a word, as in a password, does not start a quotation.
std::string_view without_comment(std::string_view line) {
  for (size_t i = 0; i < line.size(); i++) {
    if (line[i] == '#' || line[i] == '!') return line.substr(0, i);
    const bool may_open = line[i] == '"' || i == 0 || starts_with_space(line.substr(i - 1));
    if (const size_t size = may_open ? quoted_size(line.substr(i)) : 0) i += size - 1;
  }
  return line;
}

std::vector<Word> split(std::string_view line, bool braces) {
  std::vector<Word> words;
  while (!line.empty()) {
    if (starts_with_space(line)) {
      line.remove_prefix(line.starts_with(kNoBreakSpace) ? kNoBreakSpace.size() : 1);
    } else {
      words.push_back(take_word(line, braces));
    }
  }
  return words;
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, word) != 0;
}

std::optional<int64_t> to_integer(std::string_view text, bool any_base) {
  if (text.starts_with('+')) text.remove_prefix(1);
  const bool is_hex = any_base && (text.starts_with("0x") || text.starts_with("0X"));
  int base = any_base && text.starts_with('0') ? 8 : 10;
  if (is_hex) {
    text.remove_prefix(2);
    base = 16;
  }
  int64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number, base);
  const bool is_sane = number >= INT32_MIN && number <= UINT32_MAX;
  return error == std::errc{} && end == text.end() && is_sane ? std::optional(number)
                                                              : std::nullopt;
}

}  // namespace vx::keepalived

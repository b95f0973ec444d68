#include "config/keepalived/block.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "config/keepalived/omissions.h"
#include "config/wording.h"

namespace vx::keepalived {

Block::Block(const Statement& parent, Remarks& remarks)
    : origin_(parent.origin),
      is_secret_(!parent.words.empty() &&
                 (parent.keyword() == "authentication" || parent.keyword() == "auth_hmac")),
      known_(keywords_by_block().at(parent.words.empty() ? "" : parent.keyword())),
      remarks_(remarks) {
  for (const Statement& child : parent.children) add(child);
}

// A line with a brace may hold several statements. Each keyword on it starts a new statement.
void Block::add(const Statement& statement) {
  const auto starts_one = [&](const Word& word) {
    const std::string& text = word.written;
    const bool is_like_a_keyword =
        text.find('_') != std::string::npos && text.find_first_of("/\"'") == std::string::npos;
    return statement.shares_line && (std::ranges::count(known_, text) != 0 ||
                                     (is_like_a_keyword && !is_secret_ && find_omission(text)));
  };
  const std::vector<Word>& words = statement.words;
  for (auto start = words.begin(); start != words.end();) {
    const auto end = std::find_if(start + 1, words.end(), starts_one);
    Statement part = end == words.end() ? statement : Statement{.origin = statement.origin};
    part.words.assign(start, end);
    statements_.emplace(start->text, std::move(part));
    start = end;
  }
}

std::vector<const Statement*> Block::all(std::string_view keyword) {
  taken_.emplace(keyword);
  std::vector<const Statement*> found;
  for (auto [entry, end] = statements_.equal_range(keyword); entry != end; ++entry)
    found.push_back(&entry->second);
  return found;
}

const Statement* Block::take(std::string_view keyword) {
  const std::vector<const Statement*> found = all(keyword);
  if (found.empty()) return nullptr;
  const Statement* chosen = keyword.starts_with("notify") && keyword != "notify_priority_changes"
                                ? found.front()
                                : found.back();
  for (const Statement* statement : found) {
    if (statement != chosen)
      remarks_.no_effect(statement->origin, fmt::format("{}: the one at {} counts", keyword,
                                                        to_string(chosen->origin)));
  }
  if (chosen->is_block)
    remarks_.error(chosen->origin, fmt::format("{} takes no {{ block }}", keyword));
  return chosen;
}

std::optional<std::string> Block::text(std::string_view keyword) {
  const Statement* statement = take(keyword);
  if (!statement) return std::nullopt;
  report_extra_words(*statement, 2, remarks_);
  if (statement->words.size() > 1) return statement->argument();
  remarks_.no_effect(statement->origin, fmt::format("{}: it has no value", keyword));
  return std::nullopt;
}

void Block::report_bad_value(std::string_view keyword, std::string_view wanted) {
  remarks_.no_effect(origin(keyword),
                     fmt::format("{} {}: it is not {}, so keepalived ignores it too", keyword,
                                 config::quote(text(keyword).value_or("")), wanted));
}

std::optional<int64_t> Block::integer(std::string_view keyword, int64_t least, int64_t most) {
  const auto written = text(keyword);
  const auto number = written ? to_integer(*written) : std::nullopt;
  if (number && *number >= least && *number <= most) return number;
  if (written) report_bad_value(keyword, fmt::format("a whole number from {} to {}", least, most));
  return std::nullopt;
}

std::optional<Address> Block::address(std::string_view keyword) {
  const auto written = text(keyword);
  if (!written) return std::nullopt;
  // keepalived skips a prefix length.
  const auto address = Address::parse(written->substr(0, written->find('/')));
  if (!address)
    remarks_.error(origin(keyword), fmt::format("{} {} is not an address; write it like 192.0.2.1",
                                                keyword, config::quote(*written)));
  return address;
}

std::optional<Duration> Block::duration(std::string_view keyword, Duration unit) {
  const auto written = text(keyword);
  if (!written) return std::nullopt;
  const bool is_number = written->find_first_not_of("0123456789.") == std::string::npos;
  const auto duration =
      is_number ? parse_duration(*written + (unit == 1s ? "s" : "ms")) : std::nullopt;
  if (!duration)
    report_bad_value(keyword, unit == 1s ? "a number of seconds" : "a number of milliseconds");
  return duration;
}

std::optional<bool> Block::flag(std::string_view keyword) {
  const Statement* statement = take(keyword);
  if (!statement) return std::nullopt;
  const std::string word = statement->argument();
  const bool is_off = word == "off" || word == "false" || word == "no";
  const bool is_on = word == "on" || word == "true" || word == "yes";
  report_extra_words(*statement, is_on || is_off ? 2 : 1, remarks_);
  return !is_off;
}

std::vector<Statement> Block::entries(std::string_view keyword) {
  std::vector<Statement> entries;
  for (const Statement* list : all(keyword)) {
    if (!list->is_block) {
      remarks_.error(list->origin, fmt::format("{} needs its entries in {{ braces }}", keyword));
      continue;
    }
    report_extra_words(*list, 1, remarks_);
    for (const Statement& entry : list->children) {
      if (entry.is_block) {
        remarks_.error(entry.origin,
                       fmt::format("{} stands within the {} at {}; a }} is missing",
                                   entry.keyword(), keyword, to_string(list->origin)));
      } else {
        entries.push_back(entry);
      }
    }
  }
  return entries;
}

const Origin& Block::origin(std::string_view keyword) const {
  const auto [first, end] = statements_.equal_range(keyword);
  return first == end ? origin_ : std::prev(end)->second.origin;
}

void Block::ignore(std::string_view keyword, std::string_view when) {
  remarks_.no_effect(origin(keyword),
                     fmt::format("{}, which keepalived ignores too {}", keyword, when));
}

// Generators and people often put a garp_* keyword in the wrong block. It has no bearing on the
// election, wherever it was meant to be.
void Block::report_unknown(const Statement& statement) {
  const std::string& keyword = statement.keyword();
  const bool is_harmless = keyword.find("garp_") != std::string::npos || keyword == "gna_interval";
  (remarks_.*(is_harmless ? &Remarks::no_effect : &Remarks::mistake))(
      statement.origin,
      fmt::format(
          "{} is not a keyword that is known at this place; {}", config::quote(keyword),
          config::suggest(keyword, known_, "check it and the braces above it, or remove it")));
}

void Block::report_rest() {
  for (const auto& [keyword, statement] : statements_) {
    if (taken_.contains(keyword)) continue;
    if (is_secret_ || keyword.starts_with("auth_pass")) {
      remarks_.error(statement.origin,
                     "this line may hold a password, and is not understood; in an authentication "
                     "block write auth_type PASS and auth_pass WORD, and in auth_hmac key ID VALUE "
                     "and active_key ID, each on its own line");
      continue;
    }
    const Omission* omission = find_omission(keyword);
    if (!omission) {
      report_unknown(statement);
      continue;
    }
    std::string what = keyword;
    const bool is_named = statement.is_block && omission->fate != Omission::Fate::refused;
    for (size_t i = 1; is_named && i < statement.words.size(); i++)
      what += ' ' + statement.argument(i);
    constexpr std::array kGrades{&Remarks::error, &Remarks::dropped, &Remarks::unneeded};
    (remarks_.*kGrades.at(static_cast<size_t>(omission->fate)))(
        statement.origin, fmt::format("{}: {}", what, omission->why));
  }
}

void report_extra_words(const Statement& statement, size_t first, Remarks& remarks) {
  if (statement.words.size() <= first) return;
  const size_t count = statement.words.size() - first;
  remarks.no_effect(
      statement.origin,
      fmt::format("the last {} of {}, which keepalived ignores too",
                  count == 1 ? "word" : fmt::format("{} words", count), statement.keyword()));
}

}  // namespace vx::keepalived

#include "config/toml/syntax_error.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "proto/base/text.h"

namespace vx::config {
namespace {

struct Sign {
  std::string_view part;
  std::string_view cause;
};

constexpr std::string_view kCurlyQuotes = R"(it has curly quotes; use straight ones, as in "eth0")";
constexpr std::string_view kInvisible = "it has an invisible character; type the line again";

// What word processors and web pages put into a line.
constexpr std::array kLineSigns{
    Sign{kNoBreakSpace, "it has a no-break space; use an ordinary one"},
    Sign{"\u3000", "it has a full-width space; use an ordinary one"},
    Sign{"\u201c", kCurlyQuotes},
    Sign{"\u201d", kCurlyQuotes},
    Sign{"\u2018", kCurlyQuotes},
    Sign{"\u2019", kCurlyQuotes},
    Sign{"\u2212", "it has a typographic minus; use -"},
    Sign{"\u2013", "it has a typographic dash; use -"},
    Sign{"```", "it is a Markdown fence; remove it"},
    Sign{"\u200b", kInvisible},
    Sign{"\ufeff", kInvisible},
};

// Parts of toml++'s messages for a value that lacks its quotes.
constexpr std::array kValueErrors{"parsing value", "integer", "floating-point", "boolean",
                                  "parsing time"};

bool has(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

std::string_view line_of(std::string_view text, uint32_t number) {
  for (; number > 1 && has(text, "\n"); number--) text.remove_prefix(text.find('\n') + 1);
  return text.substr(0, text.find('\n'));
}

std::string_view likely_fix(std::string_view cause, std::string_view line, std::string_view text) {
  if (has(cause, "utf-8")) return "save the file as UTF-8";
  if (has(text, "vrrp_instance") && !has(text, "[[router]]"))
    return "this looks like a keepalived.conf, which `vrrp-xdp import` converts";
  for (const Sign& sign : kLineSigns) {
    if (has(line, sign.part)) return sign.cause;
  }
  if (std::ranges::any_of(kValueErrors, [&](auto part) { return has(cause, part); }) ||
      has(cause, "expected a comment or whitespace"))
    return R"(text, addresses and durations go in quotes, as in "eth0" and "10ms")";
  return {};
}

}  // namespace

std::string explain(const toml::parse_error& error, std::string_view text) {
  const std::string_view line = line_of(text, error.source().begin.line);
  std::string_view cause = error.description();
  const std::string_view fix = likely_fix(cause, line, text);
  if (has(line, "password"))
    cause = "the password's line cannot be read";  // toml++'s message would quote from the line.
  if (has(line, "secret") || has(line, "hex:")) cause = "the key's line cannot be read";
  return fmt::format("not valid TOML: {}{}{}", cause, fix.empty() ? "" : "; ", fix);
}

}  // namespace vx::config

#include "config/keepalived/preprocessor.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "config/keepalived/repetition.h"
#include "config/wording.h"
#include "proto/auth/keys.h"
#include "proto/base/text.h"

namespace vx::keepalived {
namespace {

constexpr size_t kDeepest = 64;  // The limit on nested includes, variables and repetitions.
constexpr size_t kLongestLine = 65536;
constexpr size_t kMostWork = 64 << 20;  // Bytes, counted each time that they are processed.
constexpr size_t kWorkForLine = 64;
constexpr size_t kWorkForInclude = 16384;
constexpr size_t kNone = std::string_view::npos;
constexpr std::string_view kNameCharacters =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_";

std::string_view cut_at(std::string_view& rest, std::string_view separators) {
  const std::string_view first = rest.substr(0, rest.find_first_of(separators));
  rest.remove_prefix(std::min(first.size() + 1, rest.size()));
  return first;
}

/// Where the = of "$NAME=" is, if the line starts so.
size_t find_definition(std::string_view line) {
  const size_t end = line.starts_with('$') ? line.find_first_not_of(kNameCharacters, 1) : kNone;
  return end != kNone && end > 1 && line[end] == '=' ? end : kNone;
}

bool is_include(std::string_view word) {
  return word == "include" || (word.size() == 8 && word.starts_with("include") &&
                               std::string_view("rmwba").find(word[7]) != kNone);
}

// NOLINTBEGIN(misc-no-recursion): bounded by kDeepest
class Preprocessor {
 public:
  Preprocessor(const Options& options, Remarks& remarks) : options_(options), remarks_(remarks) {}

  std::vector<Line> run(const File& file) {
    read(file, 0);
    if (first_condition_ && !ids_.contains(options_.id)) {
      remarks_.warning(
          *first_condition_,
          fmt::format("no @ line is for this host, {}; to import as one of {}, give --config-id",
                      config::quote(options_.id), fmt::join(ids_, ", ")));
    }
    return std::move(lines_);
  }

 private:
  void read(const File& file, size_t depth) {
    Origin origin{std::make_shared<const std::string>(file.path), 0, ++order_};
    if (!file.text) {
      remarks_.error(origin, file.problem);
      return;
    }
    open_.push_back(file.path.lexically_normal());
    uint32_t number = 0;
    for (std::string_view rest = *file.text; !rest.empty() && !is_exhausted_;) {
      origin.line = number + 1;
      origin.order = ++order_;
      std::string line;
      do {
        if (!line.empty()) line.back() = '\n';
        number++;
        const std::string_view raw = cut_at(rest, "\n");
        const std::string_view kept = without_comment(raw.substr(0, kLongestLine + 1));
        if (kept != raw && trim(kept).starts_with("auth_pass") && kept.ends_with(trim(kept)))
          remarks_.warning(origin,
                           "a # or ! ends the password and starts a comment, as in keepalived");
        line += trim(kept);
      } while (line.ends_with('\\') && !rest.empty());
      handle(line, origin, depth);
    }
    open_.pop_back();
  }

  bool charge_work(size_t work, size_t depth, const Origin& origin) {
    work_ += work + kWorkForLine;
    if (!is_exhausted_ && (depth > kDeepest || work > kLongestLine || work_ > kMostWork)) {
      is_exhausted_ = true;
      remarks_.error(
          origin, fmt::format("this passes a limit of {} levels, {} bytes in a line or {} MiB in "
                              "all; does a variable or an include refer to itself?",
                              kDeepest, kLongestLine, kMostWork >> 20));
    }
    return !is_exhausted_;
  }

  void handle(std::string_view line, const Origin& origin, size_t depth) {
    line = trim(line);
    if (!charge_work(line.size(), depth, origin) || line.empty()) return;
    if (line.starts_with('@')) {
      if (is_for_us(cut_at(line, " \t").substr(1), origin)) handle(line, origin, depth + 1);
    } else if (const size_t equals = find_definition(line); equals != kNone) {
      variables_[std::string(line.substr(1, equals - 1))] = trim(line.substr(equals + 1));
    } else if (line.starts_with('~')) {
      repeat(line, origin, depth);
    } else {
      expand(std::string(line), origin, depth);
    }
  }

  bool is_for_us(std::string_view condition, const Origin& origin) {
    const bool is_negated = condition.starts_with('^');
    const std::string_view id = condition.substr(is_negated ? 1 : 0);
    if (!first_condition_) first_condition_ = origin;
    ids_.emplace(id);
    return (id == options_.id) != is_negated;
  }

  void repeat(std::string_view line, const Origin& origin, size_t depth) {
    const std::string_view name = cut_at(line, "(");
    std::string arguments(cut_at(line, ")"));
    while (substitute(arguments, origin) != kNone && charge_work(arguments.size(), depth, origin)) {
    }
    const auto repetition = parse_repetition(name, arguments);
    if (!repetition) {
      remarks_.error(origin,
                     "this is not a ~SEQ(VAR, START, STEP, END) of up to 65536 rounds, nor a "
                     "~LST(VAR, VALUE, ...)");
      return;
    }
    for (const std::vector<std::string>& values : repetition->rounds) {
      for (size_t i = 0; i < repetition->variables.size() && charge_work(0, depth, origin); i++)
        variables_[repetition->variables[i]] = i < values.size() ? values[i] : "";
      handle(line, origin, depth + 1);
      if (is_exhausted_) return;
    }
  }

  // A value may hold whole lines, with conditions and definitions of their own.
  void expand(std::string line, const Origin& origin, size_t depth) {
    std::ranges::replace(line, '\n', ' ');
    for (size_t at = 0; (at = substitute(line, origin)) != kNone;) {
      if (!charge_work(line.size(), depth, origin)) return;
      if (at != 0 && line.find('\n') == kNone) continue;
      for (std::string_view rest = line; !rest.empty();)
        handle(cut_at(rest, "\n"), origin, depth + 1);
      return;
    }
    std::string_view rest = line;
    const std::string_view first = cut_at(rest, " \t");
    if (is_include(first)) {
      include(trim(rest), first == "include" || first == "includer", origin, depth);
    } else {
      report_placeholder(first, line, origin);
      lines_.push_back({origin, split(line, first != "auth_pass")});  // A password may hold braces.
    }
  }

  void report_placeholder(std::string_view keyword, std::string_view line, const Origin& origin) {
    if (keyword == "auth_pass" || line.find_first_of("\"'") != kNone) return;
    if (line.find("{{") != kNone || line.find("{%") != kNone) {
      remarks_.error(origin, "this is a template; import the file that is made from it");
    } else if (line.find('$') != kNone && line.find("auth_pass") == kNone) {
      remarks_.warning(
          origin, "this has a $ variable that is not defined for this host, and stays as it is");
    }
  }

  /// Replaces the first variable that is defined, and returns where it was.
  size_t substitute(std::string& line, const Origin& origin) {
    for (size_t at = line.find('$'); at != kNone; at = line.find('$', at + 1)) {
      const bool is_braced = line[at + 1] == '{';
      const size_t start = at + (is_braced ? 2 : 1);
      const size_t end = std::min(line.find_first_not_of(kNameCharacters, start), line.size());
      const std::string name = line.substr(start, end - start);
      if (const size_t close = line.find('}', end);
          is_braced && close != kNone && (name == "_ENV" || name == "_RANDOM")) {
        const std::vector<Word> arguments = split(std::string_view(line).substr(end, close - end));
        line.replace(
            at, close + 1 - at,
            name == "_ENV" ? environment(arguments, origin) : random_number(arguments, origin));
        return at;
      }
      const auto value = value_of(name);
      if (!value || (is_braced && line[end] != '}')) continue;
      line.replace(at, end - at + (is_braced ? 1 : 0), *value);
      return at;
    }
    return kNone;
  }

  std::string environment(const std::vector<Word>& arguments, const Origin& origin) {
    const std::string name = arguments.empty() ? "" : arguments.front().text;
    const auto value = options_.read_environment ? options_.read_environment(name) : std::nullopt;
    if (!value) {
      remarks_.error(origin, fmt::format("${{_ENV}} names {}, which is not in the environment",
                                         config::quote(name)));
    } else if (!options_.live) {
      remarks_.warning(
          origin, fmt::format("the result has the value that {} has now", config::quote(name)));
    }
    return value.value_or("");
  }

  // The number depends only on the host and on how many came before, so that a reload changes
  // nothing. Its purpose, to differ between hosts, is still met.
  std::string random_number(const std::vector<Word>& arguments, const Origin& origin) {
    const auto bound = [&](size_t index, int64_t otherwise) {
      return index < arguments.size() ? to_integer(arguments[index].text) : otherwise;
    };
    const auto least = bound(0, 0);
    const auto most = bound(1, INT16_MAX);
    if (!least || !most || *least > *most || *least < INT32_MIN || *most > INT32_MAX) {
      remarks_.error(origin, "write ${_RANDOM MIN MAX}, with two whole numbers");
      return "0";
    }
    const uint32_t drawn = get32(auth::sha256(fmt::format("{} {}", options_.id, draws_++)), 0);
    return std::to_string(*least + drawn % (*most - *least + 1));
  }

  std::optional<std::string> value_of(const std::string& name) const {
    std::error_code unknown;
    if (name == "_PWD")
      return std::filesystem::absolute(open_.back(), unknown).parent_path().lexically_normal();
    if (name == "_INSTANCE") return options_.id;
    if (name == "_HASH") return "#";
    if (name == "_BANG") return "!";
    const auto found = variables_.find(name);
    return found == variables_.end() ? std::nullopt : std::optional(found->second);
  }

  void include(std::string_view written, bool may_be_missing, const Origin& origin, size_t depth) {
    if (!charge_work(kWorkForInclude, depth, origin)) return;
    const bool is_quoted = written.starts_with('"') || written.starts_with('\'');
    const std::string pattern = is_quoted ? split(written).front().text : std::string(written);
    const std::vector<File> files = options_.read_files(
        std::filesystem::path(config::escaped_for_glob(open_.back().parent_path())) / pattern);
    if (files.empty() && pattern.find_first_of("*?[{") == kNone) {
      (remarks_.*(may_be_missing ? &Remarks::mistake : &Remarks::error))(
          origin, fmt::format("the included file {:?} does not exist here", pattern));
    } else if (files.empty()) {
      remarks_.warning(origin, fmt::format("include {:?} matches no file here", pattern));
    }
    for (const File& file : files) {
      if (std::ranges::count(open_, file.path.lexically_normal()) != 0) {
        remarks_.error(origin, fmt::format("{} includes itself", file.path.string()));
      } else {
        work_ += file.text ? file.text->size() : 0;
        read(file, depth + 1);
      }
    }
  }

  const Options& options_;
  Remarks& remarks_;
  std::vector<std::filesystem::path> open_;
  std::map<std::string, std::string> variables_;
  std::set<std::string> ids_;
  std::optional<Origin> first_condition_;
  std::vector<Line> lines_;
  size_t order_ = 0;
  size_t work_ = 0;
  size_t draws_ = 0;
  bool is_exhausted_ = false;
};
// NOLINTEND(misc-no-recursion)

}  // namespace

std::vector<Line> preprocess(const File& file, const Options& options, Remarks& remarks) {
  return Preprocessor(options, remarks).run(file);
}

}  // namespace vx::keepalived

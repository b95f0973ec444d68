#include "config/keepalived/statement.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace vx::keepalived {
namespace {

constexpr size_t kDeepestBlock = 16;
constexpr std::array kOnlyAtTop{"vrrp_instance", "vrrp_script",        "vrrp_sync_group",
                                "global_defs",   "vrrp_track_process", "vrrp_track_file",
                                "bfd_instance",  "virtual_server"};

class Parser {
 public:
  explicit Parser(Remarks& remarks) : remarks_(remarks) {}

  /// False if there is no use in going on.
  bool take(Line line) {
    Statement current{.origin = line.origin};
    for (Word& word : line.words) {
      if (word.is("{")) {
        add(current);
        if (!open(line.origin)) return false;
        current.shares_line = true;
      } else if (word.is("}")) {
        current.shares_line = true;
        add(current);
        close(line.origin);
      } else {
        current.words.push_back(std::move(word));
      }
    }
    add(current);
    return true;
  }

  Statement finish() {
    close_all("the end of the file");
    return std::move(open_.front());
  }

 private:
  void add(Statement& current) {
    if (current.words.empty()) return;
    if (std::ranges::count(kOnlyAtTop, current.keyword()) != 0 && current.words.size() <= 3)
      close_all(fmt::format("the {} at {}, which cannot stand within a block", current.keyword(),
                            to_string(current.origin)));
    open_.back().children.push_back(current);
    current.words.clear();
  }

  bool open(const Origin& origin) {
    if (open_.size() > kDeepestBlock) {
      remarks_.error(origin,
                     fmt::format("blocks are nested deeper than the limit of {}", kDeepestBlock));
      return false;
    }
    std::vector<Statement>& siblings = open_.back().children;
    Statement block{.origin = origin, .words = {{"{", "{"}}};
    if (siblings.empty() || siblings.back().is_block) {
      remarks_.error(origin, "this { follows no keyword");
    } else {
      block = std::move(siblings.back());
      siblings.pop_back();
    }
    block.is_block = true;
    open_.push_back(std::move(block));
    return true;
  }

  void close(const Origin& origin) {
    if (open_.size() == 1) {
      remarks_.mistake(origin, "this } closes no block" + last_closed_);
      return;
    }
    Statement block = std::move(open_.back());
    open_.pop_back();
    last_closed_ = fmt::format("; a stray }} at {} may have closed {} {} early", to_string(origin),
                               block.keyword(), block.argument());
    open_.back().children.push_back(std::move(block));
  }

  void close_all(const std::string& before) {
    while (open_.size() > 1) {
      const Origin origin = open_.back().origin;
      remarks_.error(origin, fmt::format("the {{ of {} is not closed before {}; a }} is missing",
                                         open_.back().keyword(), before));
      close(origin);
    }
  }

  Remarks& remarks_;
  std::vector<Statement> open_{1};
  std::string last_closed_;
};

/// Finds a line of an instance on which keepalived would overlook a keyword that it needs in order
/// to start.
const Statement* find_crowded_line(const Statement& root) {
  const auto is_essential = [](const Word& word) {
    return word.is("virtual_router_id") || word.is("interface");
  };
  for (const Statement& instance : root.children) {
    if (instance.keyword() != "vrrp_instance") continue;
    for (const Statement& line : instance.children) {
      if (line.shares_line && std::any_of(line.words.begin() + 1, line.words.end(), is_essential))
        return &line;
    }
  }
  return nullptr;
}

// NOLINTNEXTLINE(misc-no-recursion): the parser bounds the depth
void read_one_on_a_line(Statement& statement) {
  statement.shares_line = false;
  for (Statement& child : statement.children) read_one_on_a_line(child);
}

}  // namespace

Statement parse(std::vector<Line> lines, Remarks& remarks) {
  Parser parser(remarks);
  for (Line& line : lines) {
    if (!parser.take(std::move(line))) break;
  }
  Statement root = parser.finish();
  if (const Statement* crowded = find_crowded_line(root)) {
    remarks.warning(crowded->origin,
                    "keepalived reads one setting on a line, so it cannot run this file; here "
                    "every setting is read");
  } else {
    read_one_on_a_line(root);
  }
  return root;
}

}  // namespace vx::keepalived

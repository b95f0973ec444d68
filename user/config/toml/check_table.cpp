#include "config/toml/check_table.h"

#include <fmt/ranges.h>

#include "config/config.h"
#include "config/toml/command_keys.h"
#include "config/toml/detector_keys.h"
#include "proto/auth/keys.h"
#include "proto/base/text.h"
#include "proto/health/verdict.h"

namespace vx::config {
namespace {

using health::Kind;
using health::Tracked;

constexpr Duration kShortestCheckInterval = 10ms;
constexpr size_t kMostSuggestions = 100;  // Each suggestion compares a name with every other.

std::optional<Kind> read_kind(TableReader& table) {
  std::vector<std::string_view> given;
  std::optional<Kind> kind;
  for (size_t i = 0; i < health::kKindNames.size(); i++) {
    const std::string_view key = health::kKindNames.at(i);
    const bool only_says_where = key == "interface" && (table.has("bfd") || table.has("ping"));
    if (!table.node(key) || only_says_where) continue;
    given.push_back(key);
    kind = static_cast<Kind>(i);
  }
  if (given.size() == 1) return kind;
  if (given.empty()) {
    table.error("check", fmt::format(R"(needs one of {}, as in command = ["pidof", "haproxy"])",
                                     fmt::join(health::kKindNames, ", ")));
  } else {
    table.error(given[1], fmt::format("cannot go with {}; use a [[check]] for each", given[0]));
  }
  return std::nullopt;
}

void read_process(TableReader& table, health::Settings& check) {
  if (table.node("process", "string")->is_string()) {
    check.command = {table.word("process").value_or("")};
    if (check.command.front().empty()) table.error("process", R"(must be a name, such as "nginx")");
  } else {
    check.command = read_words(table, "process");
  }
}

void read_url(TableReader& table, health::Settings& check) {
  const auto url = table.word("http");
  if (!url) return;
  if (const auto target = health::HttpTarget::parse(*url)) {
    check.http = *target;
  } else if (url->starts_with("https:")) {
    table.error("http", R"(cannot use TLS; write command = ["curl", "--fail", ...] for that)");
  } else {
    table.error(
        "http",
        fmt::format(
            R"(must be a URL with an address in it, such as "http://127.0.0.1:8080/health", )"
            "of at most {} characters and with no spaces",
            health::HttpTarget::kLongestUrl));
  }
}

void read_subject(TableReader& table, health::Settings& check) {
  if (const auto interface = table.interface("interface")) {
    check.interface = *interface;
    table.expect("interface", Need::interface, *interface, "the check fails until it does");
  }
  check.file = read_path(table, "file").value_or("");
  if (check.kind == Kind::command) check.command = read_command(table, "command");
  if (check.kind == Kind::process) read_process(table, check);
  check.tcp = table.socket("tcp").value_or(Socket{});
  read_url(table, check);
  const char* key = check.kind == Kind::ping ? "ping" : "bfd";
  if (const auto neighbor = table.address(key)) {
    check.neighbor = *neighbor;
    if (!neighbor->is_unicast()) {
      table.error(key, fmt::format("must be a {}'s unicast address",
                                   check.kind == Kind::ping ? "host" : "neighbour"));
    } else if (neighbor->is_link_local() && check.interface.empty()) {
      table.error(key, R"(is link-local; say where it is with interface = "eth0")");
    }
  }
}

void read_schedule(TableReader& table, health::Settings& check) {
  check.interval = table.duration("interval", kShortestCheckInterval, 24h).value_or(check.interval);
  check.timeout = table.duration("timeout", 1ms, kLongestTimeout)
                      .value_or(std::clamp(check.interval, check.timeout, kLongestTimeout));
  check.rise = table.byte("rise", 1, 255).value_or(check.rise);
  check.fall = table.byte("fall", 1, 255).value_or(check.fall);
  check.start_failed = table.boolean("start_failed").value_or(false);
  check.user = read_user(table, "user").value_or("");
}

void read_details(TableReader& table, health::Settings& check) {
  constexpr uint32_t kMostProcesses = 1'000'000;
  check.bfd_idle_interval = table.duration("bfd_idle_interval", 1s, 60s);
  check.source = table.address("source");
  if (check.source && check.kind == Kind::bfd && check.source->family() != check.neighbor.family())
    table.error("source", "is of another family than the neighbour");
  check.quorum_max = table.number("quorum_max", 0, kMostProcesses).value_or(check.quorum_max);
  check.quorum =
      table.number("quorum", 1, kMostProcesses).value_or(std::min(check.quorum, check.quorum_max));
  if (check.quorum > check.quorum_max)
    table.error("quorum", "is above quorum_max, so the check could never pass");
  check.optional = table.boolean("optional").value_or(false);
  if (const auto initial = table.integer("initial", INT32_MIN, INT32_MAX))
    check.initial = static_cast<int32_t>(*initial);
  check.overwrite = table.boolean("overwrite").value_or(false);
  if (check.overwrite) table.require("initial", "0");
}

void warn_of_idle_keys(TableReader& table, const health::Settings& check) {
  const auto only_if = [&](bool applies, std::initializer_list<const char*> keys) {
    for (const char* key : keys) {
      if (applies || !table.has(key)) continue;
      table.warning(key, fmt::format("is ignored by a check of {}{}", name_of(check.kind),
                                     check.is_polled() ? "" : ", which reacts at once"));
    }
  };
  only_if(check.is_polled(), {"interval", "timeout", "rise", "fall", "start_failed"});
  only_if(check.needs_runner(), {"user"});
  only_if(check.kind == Kind::bfd,
          {"bfd_interval", "bfd_multiplier", "bfd_idle_interval", "source", "auth"});
  only_if(check.kind == Kind::file, {"optional", "scaled", "initial", "overwrite"});
  only_if(check.kind == Kind::process, {"quorum", "quorum_max"});
}

void read_meaning(TableReader& table, Tracked& tracked) {
  tracked.weight = static_cast<int>(
      table.integer("weight", -Tracked::kMaxWeight, Tracked::kMaxWeight).value_or(tracked.weight));
  tracked.invert = table.boolean("invert").value_or(tracked.invert);
  if (const auto on_failure = table.choice("on_failure", {"fault", "handover"}))
    tracked.hands_over = on_failure == 1U;
  if (tracked.hands_over && tracked.weight != 0) {
    table.error(table.has("weight") ? "weight" : "on_failure",
                R"(cannot be used here: a check has either a weight or on_failure = "handover")");
  }
}

void read_check(TableReader& table, health::Settings& check, Tracked& tracked) {
  table.require("name", R"("haproxy")");
  tracked.name = check.name = table.name("name").value_or("");
  const auto kind = read_kind(table);
  if (kind) {
    check.kind = *kind;
    read_subject(table, check);
  }
  read_schedule(table, check);
  read_bfd_timing(table, check.bfd_interval, check.bfd_multiplier);
  read_details(table, check);
  read_meaning(table, tracked);
  tracked.scaled = table.boolean("scaled").value_or(false) && kind == Kind::file;
  if (kind) warn_of_idle_keys(table, check);
  table.reject_unknown_keys({{{"script"}, "write command"},
                             {{"checks", "group", "on_change", "priority"},
                              "move it above this [[check]], under its [[router]]"}});
}

}  // namespace

CheckTables::CheckTables(TableReader& top, const OptionalAuth& auth) {
  for (const TableReader& table : top.sections("check", kMostChecks)) {
    Known& check = checks_.emplace_back(Known{table});
    check.auth = read_auth(check.table, auth, AuthUse::bfd_only);
    read_check(check.table, check.settings, check.tracked);
    const auto [first, added] = by_name_.emplace(check.settings.name, checks_.size() - 1);
    if (added || first->first.empty()) continue;
    check.table.error(
        "name", fmt::format("{} is already used at {}; choose another", quote(first->first),
                            check.table.mention(checks_.at(first->second).table.line("name"))));
  }
}

std::vector<Tracked> CheckTables::read_tracked(TableReader& table) {
  std::vector<Tracked> all;
  for (Entry& entry :
       table.entries("checks", kMostChecksTracked,
                     R"(checks, such as ["haproxy", {name = "uplink", weight = -20}])", true)) {
    if (entry.table) entry.table->require("name", R"("haproxy")");
    const auto name = entry.table ? entry.table->word("name") : std::string(trim(entry.text));
    if (!name) continue;
    const auto found = by_name_.find(*name);
    if (found == by_name_.end()) {
      std::vector<std::string_view> names;
      if (table.errors() < kMostSuggestions) {
        for (const auto& known : by_name_) names.emplace_back(known.first);
      }
      table.error("checks", fmt::format("has {}, and no [[check]] has that name; {}", quote(*name),
                                        suggest(*name, names, "add one")));
      continue;
    }
    Known& check = checks_.at(found->second);
    check.is_used = true;
    if (std::ranges::count(all, *name, &Tracked::name) != 0)
      table.error("checks", fmt::format("has {} twice; remove one", quote(*name)));
    all.push_back(check.tracked);
    if (!entry.table) continue;
    read_meaning(*entry.table, all.back());
    entry.table->reject_unknown_keys({});
  }
  return all;
}

std::vector<health::Settings> CheckTables::used() {
  std::vector<health::Settings> used;
  for (Known& check : checks_) {
    if (check.is_used) {
      used.push_back(check.settings);
    } else if (check.table.errors() == 0) {
      check.table.warning("name", fmt::format("{} is in no router's checks, so it is never run",
                                              quote(check.settings.name)));
    }
  }
  return used;
}

void CheckTables::add_keys_to(BfdKeySets& sets) {
  for (Known& check : checks_) {
    if (check.is_used && check.settings.kind == Kind::bfd)
      sets.add(auth::key_set_of(check.settings.neighbor), check.auth, check.settings.name, 0,
               check.table);
  }
}

void check_offers(TableReader& table, const vrrp::Settings& router) {
  if (router.strict && router.has_handover_check()) {
    table.error("strict", R"(cannot be used with a check that has on_failure = "handover")");
  }
  if (router.priority == vrrp::kOfferPriority &&
      (router.has_handover_check() || !router.reference_hosts.empty())) {
    table.error("priority",
                R"(must be at least 2 with reference_hosts or on_failure = "handover", )"
                "because an Active offers its role by advertising 1");
  }
}

void check_weights(TableReader& table, const vrrp::Settings& router) {
  health::Effect worst;
  health::Effect best;
  for (const health::Tracked& check : router.checks) {
    if (check.weight == 0) continue;
    const int reach = check.scaled ? health::Tracked::kMaxWeight : 0;
    worst.adjustment += std::min(check.weight, -reach);
    best.adjustment += std::max(check.weight, reach);
  }
  if (worst.adjustment == best.adjustment) return;
  const uint8_t low = worst.apply_to(router.priority);
  const uint8_t high = best.apply_to(router.priority);
  std::string why;
  if (router.is_owner()) {
    why = "the owner's priority stays 255";
  } else if (low == high) {
    why = fmt::format("the priority stays {}, the end of its range", low);
  } else if (!router.preempt) {
    why = "with preempt = false on every host, none takes over from a lower priority";
  } else {
    return;
  }
  table.warning("checks", fmt::format("has a weight that can never cause a move: {}; with no "
                                      "weight, a failed check hands over",
                                      why));
}

}  // namespace vx::config

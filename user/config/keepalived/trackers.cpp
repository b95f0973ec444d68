#include "config/keepalived/trackers.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/keepalived/scripts.h"
#include "config/wording.h"
#include "proto/base/address.h"
#include "proto/health/settings.h"

namespace vx::keepalived {
namespace {

using Kind = Tracker::Kind;

// keepalived is notified of changes to files and processes, but our checks poll for them.
constexpr Duration kFilePoll = 250ms;
constexpr Duration kProcessPoll = 500ms;

void add_pace(Fields& fields, Duration interval, int64_t rise, int64_t fall) {
  fields.emplace_back("interval", toml_duration(interval));
  fields.emplace_back("rise", std::to_string(std::min<int64_t>(rise, UINT8_MAX)));
  fields.emplace_back("fall", std::to_string(std::min<int64_t>(fall, UINT8_MAX)));
}

// Recognises `</dev/tcp/HOST/PORT`, an old idiom for checking a port that works only where /bin/sh
// is bash.
std::optional<Socket> port_in(std::string_view script) {
  constexpr std::string_view kDevice = "/dev/tcp/";
  const size_t start = script.find_first_not_of("< ");
  if (!script.starts_with('<') || start == std::string_view::npos ||
      !script.substr(start).starts_with(kDevice))
    return std::nullopt;
  std::string socket(script.substr(start + kDevice.size()));
  std::ranges::replace(socket, '/', ':');
  return Socket::parse(socket);
}

Fields read_script(Block& block, const Scripts& scripts, Remarks& remarks) {
  Fields fields;
  const Statement* named = block.take("user");
  const auto user = named ? user_of(*named, 1) : std::nullopt;
  if (const Statement* script = block.take("script")) {
    report_extra_words(*script, 2, remarks);
    if (const auto port = port_in(script->argument())) {
      fields.emplace_back("tcp", toml_text(to_string(*port)));
    } else if (const auto command = scripts.command_of(*script, user, remarks); !command.empty()) {
      fields.emplace_back("command", toml_texts(command));
    }
  }
  const bool has_subject = !fields.empty();
  const auto positive = [&](const char* keyword, Duration otherwise) {
    const Duration duration = block.duration(keyword).value_or(0s);
    return duration == 0s ? otherwise : std::max<Duration>(duration, 10ms);
  };
  const Duration interval = positive("interval", 1s);
  const int64_t rise = block.integer("rise", 1, INT32_MAX).value_or(1);
  add_pace(fields, interval, rise, block.integer("fall", 1, INT32_MAX).value_or(1));
  fields.emplace_back("timeout",
                      toml_duration(std::min<Duration>(positive("timeout", interval), 1h)));
  scripts.add_user(fields, "user", user);
  if (block.flag("init_fail").value_or(false)) fields.emplace_back("start_failed", "true");
  return has_subject ? fields : Fields{};
}

Fields read_file(Block& block, Remarks& remarks) {
  const Statement* initial = block.take("init_file");
  const auto path = block.text("file");
  if (!path) return {};
  // keepalived runs in the root directory, so a relative path starts there.
  Fields fields{{"file", toml_text(path->starts_with('/') ? *path : '/' + *path)},
                {"optional", "true"},
                {"scaled", "true"}};
  add_pace(fields, kFilePoll, 1, 1);
  if (!initial) return fields;
  set_field(fields, "initial", "0");
  for (size_t i = 1; i < initial->words.size(); i++) {
    const std::string word = initial->argument(i);
    if (word == "overwrite") {
      set_field(fields, "overwrite", "true");
    } else if (const auto value = to_integer(word)) {
      set_field(fields, "initial", std::to_string(*value));
    } else {
      remarks.mistake(initial->origin,
                      fmt::format("init_file {}: it is not a number", config::quote(word)));
    }
  }
  return fields;
}

Fields read_process(Block& block, Remarks& remarks) {
  const Statement* process = block.take("process");
  std::vector<std::string> words;
  for (size_t i = 1; process && i < process->words.size(); i++)
    words.push_back(process->argument(i));
  block.flag("full_command");  // The command line is tried as well as the name.
  const Statement* match = block.take("param_match");
  if (process && (words.size() > 1 ? !match || match->argument() != "partial" : match != nullptr)) {
    remarks.warning(process->origin,
                    "a process matches if its arguments start with these, each whole");
  }
  const Duration delay = block.duration("delay").value_or(0s);
  const auto runs = [&](const char* keyword) {
    return 1 + (block.duration(keyword).value_or(delay) + kProcessPoll - 1ns) / kProcessPoll;
  };
  Fields fields{{"process", words.size() == 1 ? toml_text(words.front()) : toml_texts(words)}};
  if (const auto quorum = block.integer("quorum", 1, 1'000'000))
    fields.emplace_back("quorum", std::to_string(*quorum));
  if (const auto most = block.integer("quorum_max", 0, 1'000'000))
    fields.emplace_back("quorum_max", std::to_string(*most));
  const int64_t rise = runs("fork_delay");
  add_pace(fields, kProcessPoll, rise, runs("terminate_delay"));
  return words.empty() ? Fields{} : fields;
}

// Both ends of a check use TTL 255.
void report_bfd_path(Block& block, const Address& neighbor, Remarks& remarks) {
  const bool is_ipv6 = neighbor.family() == Family::ipv6;
  if (block.integer("max_hops", -1, UINT8_MAX).value_or(0) != 0) {
    remarks.error(block.origin("max_hops"),
                  "max_hops: a BFD check hears only a neighbour on the link; check this one with a "
                  "vrrp_script instead");
  }
  auto ttl = block.integer("ttl", 1, UINT8_MAX);
  if (const auto hop_limit = block.integer("hoplimit", 1, UINT8_MAX)) ttl = hop_limit;
  if (ttl ? ttl != UINT8_MAX : is_ipv6) {
    remarks.warning(block.origin(block.has("ttl") ? "ttl" : "hoplimit"),
                    "a BFD check sends and accepts only TTL 255; if the neighbour runs keepalived, "
                    "give it `ttl 255`, or the check fails");
  }
}

Fields read_bfd(Block& block, Remarks& remarks) {
  auto neighbor = block.address("neighbor_ip");
  if (const auto spelt_so = block.address("neighbour_ip")) neighbor = spelt_so;
  const bool is_for_vrrp = block.flag("vrrp").has_value();
  if (block.flag("checker") && !is_for_vrrp) {
    remarks.warning(block.origin("checker"),
                    "keepalived tells only its load balancer of this session; here it counts for "
                    "any instance that tracks it");
  }
  const Duration receive = block.duration("min_rx", 1ms).value_or(10ms);
  const Duration transmit = block.duration("min_tx", 1ms).value_or(10ms);
  if (receive != transmit)
    remarks.warning(block.origin("min_tx"),
                    "min_rx and min_tx differ; the slower is used for both");
  const int64_t multiplier = block.integer("multiplier", 1, UINT8_MAX).value_or(5);
  if (!neighbor) {
    for (const char* keyword : {"source_ip", "idle_tx", "max_hops", "ttl", "hoplimit"})
      block.all(keyword);
    return {};
  }
  report_bfd_path(block, *neighbor, remarks);
  Fields fields{{"bfd", toml_text(to_string(*neighbor))},
                {"bfd_interval", toml_duration(std::max(receive, transmit))},
                {"bfd_multiplier", std::to_string(multiplier)}};
  if (const auto source = block.address("source_ip"))
    fields.emplace_back("source", toml_text(to_string(*source)));
  if (const auto idle = block.duration("idle_tx", 1ms))
    fields.emplace_back("bfd_idle_interval", toml_duration(std::clamp<Duration>(*idle, 1s, 60s)));
  return fields;
}

}  // namespace

size_t read_weight(const Statement& statement, size_t first, int& weight, bool& reverse,
                   Remarks& remarks) {
  constexpr int kMaxWeight = health::Tracked::kMaxWeight;
  const auto number = to_integer(statement.argument(first));
  if (number && std::abs(*number) <= kMaxWeight) {
    weight = static_cast<int>(*number);
  } else {
    remarks.no_effect(
        statement.origin,
        fmt::format("weight {}: it is not a whole number from -{} to {}; with no "
                    "weight, a failure is a fault",
                    config::quote(statement.argument(first)), kMaxWeight, kMaxWeight));
  }
  const std::string next = statement.argument(first + 1);
  if (next != "reverse" && next != "noreverse" && next != "no_reverse") return first + 1;
  reverse = next == "reverse";
  return first + 2;
}

Tracker read_tracker(Kind kind, const Statement& definition, const Scripts& scripts,
                     Remarks& remarks) {
  Tracker tracker{.kind = kind,
                  .origin = definition.origin,
                  .name = definition.argument(),
                  .weight = kind == Kind::file ? 1 : 0};
  Block block(definition, remarks);
  if (kind == Kind::script) tracker.fields = read_script(block, scripts, remarks);
  if (kind == Kind::file) tracker.fields = read_file(block, remarks);
  if (kind == Kind::process) tracker.fields = read_process(block, remarks);
  if (kind == Kind::bfd) tracker.fields = read_bfd(block, remarks);
  if (const Statement* weight = block.take("weight"))
    report_extra_words(*weight, read_weight(*weight, 1, tracker.weight, tracker.reverse, remarks),
                       remarks);
  if (tracker.fields.empty() && (kind != Kind::script || !block.has("script"))) {
    remarks.no_effect(
        definition.origin,
        fmt::format("{} {}: it has no {} line for this host", definition.keyword(), tracker.name,
                    keywords_by_block().at(definition.keyword()).front()));
  }
  block.report_rest();
  return tracker;
}

}  // namespace vx::keepalived

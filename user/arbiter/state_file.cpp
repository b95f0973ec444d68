#include "arbiter/state_file.h"

#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include "proto/base/text.h"

namespace vx::arbiter {
namespace {

constexpr int kStateVersion = 1;

Address address_in(const nlohmann::json& value) {
  const auto address = Address::parse(value.get<std::string>());
  if (!address) throw std::invalid_argument("not an address");
  return *address;
}

SavedMember member_in(const nlohmann::json& entry) {
  SavedMember saved{.member = {.router = address_in(entry.at("router")),
                               .vrid = entry.at("vrid"),
                               .label = entry.at("name"),
                               .names = entry.at("names"),
                               .is_admitted = entry.at("admitted"),
                               .has_left = entry.at("left")},
                    .epoch = entry.at("epoch"),
                    .epoch_router = address_in(entry.at("epoch_router"))};
  for (const nlohmann::json& known : entry.at("knows"))
    saved.member.knows.push_back(address_in(known));
  if (saved.member.names.size() > kMostNames || saved.member.knows.size() > kMostMembers ||
      saved.epoch >> 62U != 0)
    throw std::invalid_argument("past a limit");
  return saved;
}

}  // namespace

// This runs on the loop, between renewals, so it writes the text directly.
std::string format_state(const Registry& registry, const Votes& votes) {
  std::string text = fmt::format(R"({{"version":{},"routers":[)", kStateVersion);
  const char* separator = "";
  for (const auto& [id, member] : registry.members()) {
    const Vote latest = votes.latest_of(member.names);
    std::vector<std::string> known;
    known.reserve(member.knows.size());
    for (const Address& address : member.knows) known.push_back('"' + to_string(address) + '"');
    fmt::format_to(
        std::back_inserter(text),
        "{}\n"
        R"({{"router":"{}","vrid":{},"name":{},"names":[{}],"knows":[{}],"admitted":{},"left":{},"epoch":{},"epoch_router":"{}"}})",
        std::exchange(separator, ","), to_string(member.router), member.vrid,
        nlohmann::json(one_line(member.label)).dump(), fmt::join(member.names, ","),
        fmt::join(known, ","), member.is_admitted, member.has_left, latest.epoch,
        to_string(latest.epoch_router));
  }
  return text + "]}\n";
}

std::optional<std::vector<SavedMember>> parse_state(std::string_view text) try {
  const nlohmann::json state = nlohmann::json::parse(text);
  if (state.at("version") != kStateVersion) return std::nullopt;
  std::vector<SavedMember> members;
  for (const nlohmann::json& entry : state.at("routers")) members.push_back(member_in(entry));
  return members;
} catch (const std::exception&) {
  return std::nullopt;
}

}  // namespace vx::arbiter

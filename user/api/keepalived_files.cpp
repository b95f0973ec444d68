#include "api/keepalived_files.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <map>

#include "proto/base/address.h"
#include "proto/base/time.h"
#include "sys/wall_time.h"

namespace vx {
namespace {

using Snapshot = nlohmann::ordered_json;

std::string plain(const Snapshot& value) {
  return value.is_string() ? value.get<std::string>() : value.dump();
}

std::string keepalived_state_of(const Snapshot& router) {
  const Snapshot& state = router.at("state");
  if (state == "active") return "MASTER";
  if (state == "backup") return "BACKUP";
  return state == "fault" ? "FAULT" : "INIT";
}

std::string address_lines(const Snapshot& router) {
  const Snapshot& advertised = router.at("addresses");
  std::map<std::string, std::string> interfaces;
  for (const Snapshot& extra : router.at("extra_addresses"))
    interfaces[extra.at("address")] = extra.at("interface");
  const auto line = [&](const std::string& address, const std::string& interface) {
    return fmt::format("     {} dev {} scope global{}\n", as_keepalived_writes(address), interface,
                       router.at("state") == "active" ? " set" : "");
  };
  std::string text = fmt::format("   Virtual IP ({}):\n", advertised.size());
  for (const Snapshot& address : advertised) {
    const auto elsewhere = interfaces.extract(plain(address));
    text += line(address, elsewhere ? elsewhere.mapped() : plain(router.at("interface")));
  }
  if (!interfaces.empty()) text += fmt::format("   Virtual IP Excluded ({}):\n", interfaces.size());
  for (const auto& [address, interface] : interfaces) text += line(address, interface);
  return text;
}

std::string instance_lines(const Snapshot& router) {
  std::string text = fmt::format(" VRRP Instance = {}\n", plain(router.at("name")));
  const auto add = [&](std::string_view name, const Snapshot& value) {
    if (!value.is_null()) text += fmt::format("   {} = {}\n", name, plain(value));
  };
  const std::string state = keepalived_state_of(router);
  add("VRRP Version", router.at("version"));
  add("Sync group", router.at("group"));
  add("State", state);
  if (state == "BACKUP") add("Master router", router.at("active_address"));
  add("Wantstate", state == "MASTER" ? state : "BACKUP");
  if (const Snapshot& last = router.at("last_transition"); !last.is_null()) {
    const int64_t time =
        to_microseconds(parse_wall_time(plain(last.at("time"))).time_since_epoch());
    add("Last transition",
        fmt::format("{}.{:06} ({})", time / 1'000'000, time % 1'000'000, plain(last.at("time"))));
  }
  add("Interface", router.at("interface"));
  add("Virtual Router ID", router.at("vrid"));
  add("Priority", router.at("configured_priority"));
  add("Effective priority", router.at("priority"));
  add("Advert interval",
      fmt::format("{} sec", router.at("advert_interval_us").get<double>() / 1e6));
  add("Accept", router.at("accept") == true ? "enabled" : "disabled");
  return text + address_lines(router);
}

}  // namespace

std::string as_keepalived_writes(const std::string& prefix) {
  const auto parsed = Prefix::parse(prefix);
  const bool is_host = parsed && parsed->length == address_bits(parsed->address.family());
  return is_host ? to_string(parsed->address) : prefix;
}

std::string render_keepalived_state(const Snapshot& status) {
  std::string text = "------< VRRP Topology >------\n";
  std::map<std::string, std::vector<const Snapshot*>> groups;
  for (const Snapshot& router : status.at("routers")) {
    text += instance_lines(router);
    if (!router.at("group").is_null()) groups[router.at("group")].push_back(&router);
  }
  if (!groups.empty()) text += "------< VRRP Sync groups >------\n";
  for (const auto& [name, members] : groups) {
    text += fmt::format(" VRRP Sync Group = {}, {}\n   VRRP member instances :\n", name,
                        keepalived_state_of(*members.front()));
    for (const Snapshot* member : members)
      text += fmt::format("     {}\n", plain(member->at("name")));
  }
  text += "------< VRRP Scripts >------\n";
  for (const Snapshot& check : status.at("checks")) {
    if (check.at("kind") != "command" && check.at("kind") != "tcp") continue;
    text += fmt::format(" VRRP Script = {}\n   Status = {}\n   State = idle\n",
                        plain(check.at("name")), check.at("state") == "passing" ? "GOOD" : "BAD");
  }
  return text;
}

std::string render_keepalived_stats(const Snapshot& status) {
  std::string text;
  for (const Snapshot& router : status.at("routers")) {
    const auto counted = [&](const char* key) {
      return router.at("counters").at(key).get<uint64_t>();
    };
    const auto dropped = [&](const char* key) {
      return router.at("dropped").at(key).get<uint64_t>();
    };
    text += fmt::format("VRRP Instance: {}\n", plain(router.at("name")));
    text += fmt::format("  Advertisements:\n    Received: {}\n    Sent: {}\n",
                        counted("adverts_received"), counted("adverts_sent"));
    text += fmt::format("  Became master: {}\n  Released master: {}\n", counted("became_active"),
                        counted("left_active"));
    text += fmt::format("  Packet Errors:\n    Length: {}\n    TTL: {}\n    Invalid Type: {}\n",
                        dropped("bad_length") + dropped("oversized"), dropped("bad_ttl"),
                        dropped("bad_type"));
    text += fmt::format("    Advertisement Interval: {}\n    Address List: {}\n",
                        counted("interval_mismatches"), counted("address_mismatches"));
    text += fmt::format(
        "  Authentication Errors:\n    Invalid Type: {}\n    Type Mismatch: {}\n    Failure: {}\n",
        dropped("unknown_key"), dropped("not_signed"),
        dropped("bad_authentication") + dropped("bad_signature"));
    text += fmt::format("  Priority Zero:\n    Received: {}\n    Sent: {}\n",
                        counted("resignations_received"), counted("resignations_sent"));
  }
  return text;
}

}  // namespace vx

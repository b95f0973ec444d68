// `status`: the daemon's snapshot as JSON, as a table, or as one router in detail.

#include <nlohmann/json.hpp>

#include "cli/commands.h"
#include "cli/table.h"
#include "daemon/control.h"
#include "os/error.h"

namespace vx::cli {
namespace {

using Json = nlohmann::ordered_json;

std::string text(const Json& value) {
  if (value.is_null()) return "-";
  return value.is_string() ? value.get<std::string>() : value.dump();
}

std::string duration(const Json& microseconds) {
  return to_string(microseconds.get<int64_t>() * 1us);
}

std::string protection(const Json& router) {
  if (router.at("detect") == "none") return "off";
  if (router.at("protected")) return "up";
  // Only the Critical Backup has a session.
  const bool waits = router.at("state") == "backup" && !router.at("critical_backup").is_null() &&
                     !router.at("active_address").is_null() && router.at("bfd").empty();
  return waits ? "standby" : "down";
}

std::string nonzero(const Json& counters) {
  std::vector<std::string> parts;
  for (const auto& counter : counters.items()) {
    if (counter.value() != 0) parts.push_back(counter.key() + " " + text(counter.value()));
  }
  return parts.empty() ? "none" : fmt::format("{}", fmt::join(parts, ", "));
}

std::string parameters(const Json& end) {
  return fmt::format("{}, tx {}, rx {}, multiplier {}, discriminator {}, diagnostic {}",
                     text(end.at("state")), duration(end.at("desired_min_tx_us")),
                     duration(end.at("required_min_rx_us")), text(end.at("multiplier")),
                     text(end.at("discriminator")), text(end.at("diagnostic")));
}

void print_footer(const Json& status) {
  fmt::print("\n");
  for (const Json& interface : status.at("interfaces")) {
    fmt::print("{}: attach {} ({})\n", text(interface.at("name")), text(interface.at("attach")),
               text(interface.at("attach_reason")));
  }
  for (const Json& warning : status.at("warnings")) fmt::print("warning: {}\n", text(warning));
  for (const Json& router : status.at("routers")) {
    for (const Json& warning : router.at("warnings"))
      fmt::print("warning: {}: {}\n", text(router.at("name")), text(warning));
  }
}

void print_overview(const Json& routers) {
  Table table{
      {"NAME", "INTERFACE", "VRID", "STATE", "PRIORITY", "ACTIVE", "BFD", "SINCE", "REASON"}};
  for (const Json& router : routers) {
    auto& row = table.emplace_back();
    for (const char* key : {"name", "interface", "vrid", "state", "priority", "active_address"})
      row.push_back(text(router.at(key)));
    row.push_back(protection(router));
    if (const Json& last = router.at("last_transition"); !last.is_null()) {
      const std::string time = text(last.at("time"));
      row.push_back(time.substr(0, time.find('.')) + 'Z');
      row.push_back(text(last.at("reason")));
    }
  }
  fmt::print("{}", render(table));
}

void print_detail(const Json& router) {
  const auto field = [&](const char* key) { return text(router.at(key)); };
  Table table{{"router",
               fmt::format("{}, VRID {} on {}", field("name"), field("vrid"), field("interface"))},
              {"state", fmt::format("{}, priority {}", field("state"), field("priority"))},
              {"active", field("active_address")}};
  if (const Json& last = router.at("last_transition"); !last.is_null()) {
    table.push_back(
        {"since", fmt::format("{} (transition {})", text(last.at("time")), field("transitions"))});
    table.push_back(
        {"why", fmt::format("{}: {}", text(last.at("reason")), text(last.at("detail")))});
  }
  for (const Json& address : router.at("addresses")) table.push_back({"address", text(address)});
  if (!router.at("accept"))
    table.push_back({"accept", "false: it forwards, but does not answer pings or connections"});
  table.push_back({"virtual MAC", field("virtual_mac")});
  table.push_back({"adverts", fmt::format("version {}, every {}", field("version"),
                                          duration(router.at("advert_interval_us")))});
  if (!router.at("checksum").is_null()) table.push_back({"checksum", field("checksum")});
  for (const Json& peer : router.at("peers")) {
    table.push_back({"peer", fmt::format("{}, priority {}", text(peer.at("address")),
                                         text(peer.at("priority")))});
  }
  table.push_back(
      {"detect", field("detect") + (router.at("protected") ? ", protected" : ", not protected")});
  if (!router.at("critical_backup").is_null())
    table.push_back({"critical backup", field("critical_backup")});
  for (const Json& bfd : router.at("bfd")) {
    table.push_back({"bfd", fmt::format("{} {}, {} x {}, as {}", text(bfd.at("peer")),
                                        text(bfd.at("state")), duration(bfd.at("interval_us")),
                                        text(bfd.at("multiplier")), text(bfd.at("role")))});
    for (const char* end : {"local", "remote"}) {
      if (bfd.contains(end)) table.push_back({std::string("  ") + end, parameters(bfd.at(end))});
    }
  }
  table.push_back({"counters", nonzero(router.at("counters"))});
  table.push_back({"dropped", nonzero(router.at("dropped"))});
  fmt::print("{}", render(table));
}

void keep_only(Json& status, const std::string& name) {
  auto& routers = status.at("routers").get_ref<Json::array_t&>();
  std::erase_if(routers, [&](const Json& router) { return router.at("name") != name; });
  if (routers.empty())
    throw Error(fmt::format("no router is named {:?}; `vrrp-xdp status` lists them", name));
  std::erase_if(status.at("interfaces").get_ref<Json::array_t&>(), [&](const Json& interface) {
    return interface.at("name") != routers.front().at("interface");
  });
}

}  // namespace

int status(const StatusOptions& options) {
  Json status = Json::parse(daemon::ask_daemon(options.run_dir, R"({"command":"status"})", 5s),
                            nullptr, false);
  if (!status.contains("routers"))
    throw Error("the daemon's answer was cut short; it may be stopping");
  if (options.name) keep_only(status, *options.name);
  if (options.json) {
    fmt::print("{}\n", status.dump(2));
    return EXIT_SUCCESS;
  }
  if (options.name) {
    print_detail(status.at("routers").front());
  } else {
    print_overview(status.at("routers"));
  }
  print_footer(status);
  return EXIT_SUCCESS;
}

}  // namespace vx::cli

#include "config/toml/daemon_keys.h"

#include <set>

#include "config/toml/address_keys.h"
#include "config/toml/command_keys.h"
#include "config/toml/hosts.h"
#include "config/toml/routing_keys.h"
#include "proto/vrrp/vip_config.h"

namespace vx::config {
namespace {

constexpr size_t kMostStatics = 4096;  // Of each kind.
constexpr size_t kMostFifos = 4;
constexpr Duration kLongestStartDelay = 1h;
constexpr Duration kProgramTimeout = 10s;

std::vector<Statics::Entry> read_static_addresses(TableReader& top) {
  std::vector<Statics::Entry> all;
  for (TableReader& table :
       top.tables("static_addresses", R"([{address = "192.0.2.1/24", interface = "eth0"}])")) {
    table.require("address", R"("192.0.2.1/24")");
    table.require("interface", R"("eth0")");
    const auto prefix = table.prefix("address");
    const auto interface = table.interface("interface");
    AddressOptions options = read_address_options(table, prefix);
    options.is_static = true;
    options.is_deprecated = table.boolean("deprecated").value_or(false);
    table.reject_unknown_keys({{{"dev"}, "write interface"}});
    if (!prefix || !interface) continue;
    if (!options.autojoin) check_hosts(table, "address", {*prefix}, prefix->address.family());
    table.expect("interface", Need::interface, *interface, "the address is added once it does");
    all.push_back({*prefix, *interface, options});
  }
  return all;
}

Statics read_statics(TableReader& top) {
  Statics statics{read_static_addresses(top), read_routes(top, "static_routes", Family::ipv4),
                  read_rules(top, "static_rules", Family::ipv4)};
  for (const auto& [key, count] : {std::pair("static_addresses", statics.addresses.size()),
                                   {"static_routes", statics.routes.size()},
                                   {"static_rules", statics.rules.size()}}) {
    if (count > kMostStatics)
      top.error(key, fmt::format("has {} entries; the limit is {}", count, kMostStatics));
  }
  return statics;
}

std::vector<Fifo> read_fifos(TableReader& top) {
  std::vector<Fifo> fifos;
  for (TableReader& table : top.sections("fifo", kMostFifos)) {
    table.require("path", R"("/run/vrrp.fifo")");
    Fifo fifo{.path = read_path(table, "path").value_or(""),
              .user = read_user(table, "user").value_or(""),
              .reader = read_command(table, "reader"),
              .reader_user = read_user(table, "reader_user").value_or(""),
              .repeats_on_reload = table.boolean("repeat_on_reload").value_or(false)};
    if (fifo.user.empty()) fifo.user = fifo.reader_user;  // Or the reader could not open it.
    table.reject_unknown_keys({});
    if (!fifo.path.empty() && std::ranges::count(fifos, fifo.path, &Fifo::path) != 0)
      table.error("path", "is that of another FIFO; choose another");
    fifos.push_back(std::move(fifo));
  }
  return fifos;
}

std::optional<vrrp::Hook> read_program(TableReader& top, std::string_view key) {
  auto table = top.table(key, R"({command = ["/usr/local/bin/prepare"]})");
  if (!table) return std::nullopt;
  table->require("command", R"(["/usr/local/bin/prepare"])");
  vrrp::Hook program{
      .command = read_command(*table, "command"),
      .user = read_user(*table, "user").value_or(""),
      .timeout = table->duration("timeout", 1ms, kLongestTimeout).value_or(kProgramTimeout)};
  table->reject_unknown_keys({});
  return program;
}

}  // namespace

void read_daemon_keys(TableReader& top, Config& config) {
  config.status_group = top.name("status_group").value_or("");
  if (!config.status_group.empty())
    top.expect("status_group", Need::group, config.status_group, "only root can read the status");
  config.statics = read_statics(top);
  config.fifos = read_fifos(top);
  config.on_start = read_program(top, "on_start");
  config.on_stop = read_program(top, "on_stop");
  config.startup_delay = top.duration("startup_delay", 0s, kLongestStartDelay).value_or(0s);
  config.boot_delay = top.duration("boot_delay", 0s, kLongestStartDelay).value_or(0s);
  config.state_file = read_path(top, "state_file").value_or("");
  config.stats_file = read_path(top, "stats_file").value_or("");
  config.keepalived_metrics = top.boolean("keepalived_metrics").value_or(false);
}

// A Backup removes its virtual addresses, and the two would undo each other's work for ever.
void check_statics(TableReader& top, const Config& config) {
  std::set<std::pair<std::string, Address>> statics;
  for (const auto& [prefix, interface, options] : config.statics.addresses) {
    if (!statics.emplace(interface, prefix.address).second)
      top.error("static_addresses",
                fmt::format("has {} twice; remove one", to_string(prefix.address)));
  }
  if (statics.empty()) return;
  for (const vrrp::Settings& router : config.routers) {
    std::set<std::string> interfaces = other_interfaces(router);
    interfaces.insert(router.interface);
    for (const std::string& interface : router.is_owner() ? std::set<std::string>{} : interfaces) {
      for (const auto& [address, length] : vips_on(interface, router).addresses) {
        if (!statics.contains({interface, address})) continue;
        top.error("static_addresses",
                  fmt::format("has {}, which is a virtual address of {}; remove one",
                              to_string(address), router.name));
      }
    }
  }
}

}  // namespace vx::config

// The JSON Schema of a configuration file.

#include <sstream>

#include "config/toml/load.h"
#include "config/toml/top_table.h"

namespace vx::config {
namespace {

// The reader asks for a table's keys only if the table is there, and for a few other keys only if
// they are there. So this has one of each. Its values need not be valid.
constexpr std::string_view kEveryTable = R"(
auth = {keys = [{}]}
static_addresses = [{}]
static_routes = [{via = [], nexthops = [{}]}, {}]
static_rules = [{fwmask = 1}]
fifo = [{}]
on_start = {}
on_stop = {}
check = [{name = "c", command = [], auth = {keys = [{}]}}, {process = []}, {ping = ""}]
group = [{checks = [{name = "c"}], before_active = [""], on_change = [""], hook = [{}]}]

[[router]]
addresses = [{}]
extra_addresses = [{}]
routes = [{via = [], nexthops = [{}]}, {}]
rules = [{fwmask = 1}]
p2p_peers = [{}]
checks = [{name = "c"}]
before_active = [""]
on_change = [""]
hook = [{}]
auth = {keys = [{}]}
arbiter = "192.0.2.9"
ra = {}
cloud = {}
)";

}  // namespace

std::string json_schema() {
  toml::table schema{{"$schema", "http://json-schema.org/draft-07/schema#"},
                     {"title", "vrrp-xdp.toml"}};
  Diagnostics ignored({});
  read_top_table(toml::parse(kEveryTable), has_everything, ignored, SchemaNotes(schema));
  const auto properties = schema["properties"];
  if (const toml::table* router = properties["router"]["items"].as_table())
    properties.as_table()->insert_or_assign("defaults", *router);
  std::ostringstream text;
  text << toml::json_formatter(schema) << '\n';
  return text.str();
}

}  // namespace vx::config

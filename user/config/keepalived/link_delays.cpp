#include "config/keepalived/link_delays.h"

#include <fmt/format.h>

namespace vx::keepalived {

std::map<std::string, Item> read_link_up_delays(Block& top, Remarks& remarks) {
  std::map<std::string, Item> delays;
  for (const Statement& entry : top.entries("interface_up_down_delays")) {
    const auto down = parse_duration(entry.argument() + 's');
    const auto up = entry.words.size() > 2 ? parse_duration(entry.argument(2) + 's') : down;
    if (!down || !up) {
      remarks.mistake(entry.origin, "write an interface, and then one or two numbers of seconds");
      continue;
    }
    if (*up != 0s) delays[entry.keyword()] = {toml_duration(*up), entry.origin};
    if (*down == 0s) continue;
    // An early failover does less harm than a daemon that will not start.
    (remarks.*(remarks.is_live() ? &Remarks::dropped : &Remarks::error))(
        entry.origin,
        fmt::format("the down delay of {}: a link that goes down counts at once, so a short flap "
                    "causes a failover; write 0 to accept that",
                    entry.keyword()));
  }
  return delays;
}

}  // namespace vx::keepalived

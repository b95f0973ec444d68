// One line of virtual_rules.

#include <fmt/format.h>
#include <netinet/in.h>

#include "config/keepalived/routing.h"
#include "config/wording.h"
#include "proto/base/routing.h"

namespace vx::keepalived {
namespace {

std::string protocol_number(RoutingEntry& entry) {
  for (const auto& [name, number] :
       std::initializer_list<std::pair<const char*, int>>{{"icmp", IPPROTO_ICMP},
                                                          {"ICMP", IPPROTO_ICMP},
                                                          {"tcp", IPPROTO_TCP},
                                                          {"TCP", IPPROTO_TCP},
                                                          {"udp", IPPROTO_UDP},
                                                          {"UDP", IPPROTO_UDP},
                                                          {"gre", IPPROTO_GRE},
                                                          {"esp", IPPROTO_ESP},
                                                          {"ah", IPPROTO_AH},
                                                          {"ipv6-icmp", IPPROTO_ICMPV6},
                                                          {"sctp", IPPROTO_SCTP}}) {
    if (entry.skip(name)) return std::to_string(number);
  }
  return entry.next_number();
}

void read_fwmark(RoutingEntry& entry) {
  const std::string word = entry.next();
  const size_t slash = word.find('/');
  const auto mark = to_integer(word.substr(0, slash), true);
  const auto mask = slash == std::string::npos ? 0 : to_integer(word.substr(slash + 1), true);
  if (!mark || !mask)
    throw UnsupportedEntry(fmt::format("fwmark {} is not a number", config::quote(word)));
  // The kernel takes a mask of 0, or a mark of 0 with no mask, as matching every packet.
  if (slash == std::string::npos ? mark == 0 : mask == 0) return;
  entry.set("fwmark", std::to_string(*mark));
  if (mask != 0) entry.set("fwmask", std::to_string(*mask));
}

/// Returns false if the word is not one of a rule's selectors.
bool read_selector(const std::string& word, RoutingEntry& entry) {
  if (is_among(word, {"from", "to"})) {
    if (const auto network = entry.network(entry.next()))
      entry.set(word, toml_text(to_string(Prefix{network->first(), network->length})));
  } else if (word == "fwmark") {
    read_fwmark(entry);
  } else if (word == "not") {
    entry.set("invert", "true");
  } else if (is_among(word, {"ipproto", "ip_proto"})) {
    entry.set("ipproto", protocol_number(entry));
  } else if (is_among(word, {"sport", "dport", "uidrange"})) {
    const std::string range = entry.next();
    entry.set(word, toml_text(range));
    if (word != "uidrange" && range.find('-') == std::string::npos)
      entry.warn(
          fmt::format("{} {} is matched, though keepalived 2.2 ignores a port that is not "
                      "a range",
                      word, range));
  } else if (is_among(word, {"inet", "inet6"})) {
    entry.note_family(word == "inet" ? Family::ipv4 : Family::ipv6);
  } else {
    return false;
  }
  return true;
}

void read_action(const std::string& word, RoutingEntry& entry, TableNames& tables) {
  if (is_among(word, {"table", "lookup"})) {
    entry.set("table", entry.next_table(tables));
  } else if (is_among(word, {"blackhole", "unreachable", "prohibit"})) {
    entry.set("type", toml_text(word));
  } else if (is_among(word, {"suppress_prefixlength", "sup_pl"})) {
    entry.set("suppress_prefixlength", entry.next_number());
  } else if (is_among(word, {"priority", "preference", "pref", "order"})) {
    entry.set("priority", entry.next_number(true));
  } else if (is_among(word, {"protocol", "realms"})) {
    entry.leave_out(word + ' ' + entry.next());
  } else if (word != "type") {
    entry.refuse(word);
  }
}

}  // namespace

RoutingItem read_rule(RoutingEntry& entry, RoutingContext& context) {
  std::vector<std::string> links;
  std::string track_group;
  bool is_tracked = true;
  while (entry.has_more()) {
    const std::string word = entry.next();
    if (is_among(word, {"iif", "dev", "oif"})) {
      links.push_back(context.tracking.real_interface(entry.next()));
      entry.set(word == "oif" ? "oif" : "iif", toml_text(links.back()));
    } else if (word == "no_track") {
      is_tracked = false;
    } else if (word == "track_group") {
      track_group = entry.next();
    } else if (!read_selector(word, entry)) {
      read_action(word, entry, context.tables);
    }
  }
  if (!entry.has("table") && !entry.has("type")) throw InvalidEntry("it names no table");
  if (!entry.has("from") && !entry.has("to"))
    entry.set("family", toml_text(entry.family() == Family::ipv4 ? "ipv4" : "ipv6"));
  if (!entry.has("priority")) {
    const uint32_t earlier = context.numbered_rules[entry.family()]++;
    entry.set("priority", std::to_string(int64_t{Rule::kDefaultPriority} - earlier));
  }
  return {entry.finish(), is_tracked ? links : std::vector<std::string>{}, track_group};
}

}  // namespace vx::keepalived

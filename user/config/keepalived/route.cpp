// One line of virtual_routes.

#include <fmt/format.h>

#include "config/keepalived/routing.h"
#include "config/wording.h"
#include "proto/base/routing.h"

namespace vx::keepalived {
namespace {

class RouteReader {
 public:
  RouteReader(RoutingEntry& entry, RoutingContext& context) : entry_(entry), context_(context) {}

  RoutingItem read() {
    while (entry_.has_more()) {
      const std::string word = entry_.next();
      if (word == "nexthop") {
        read_nexthops();
      } else if (!read_path(word) && !read_attribute(word) && !read_other_option(word)) {
        read_destination(word == "to" ? entry_.next() : word);
      }
    }
    if (!has_destination_) throw InvalidEntry("it has no destination");
    entry_.set_first("to",
                     toml_text(to_string(destination_.value_or(everywhere(entry_.family())))));
    if (!gateways_.empty())
      entry_.set("via", gateways_.size() == 1 ? toml_text(gateways_[0]) : toml_texts(gateways_));
    RoutingItem route{.item = entry_.finish(), .track_group = track_group_};
    if (is_tracked_ && !interface_.empty()) route.tracked_links = {interface_};
    return route;
  }

 private:
  // Each of these three is false if the word is not of its kind.
  bool read_path(const std::string& word) {
    if (is_among(word, {"via", "gw", "or"})) {
      if (word != "or") gateways_.clear();
      gateways_.push_back(to_string(entry_.next_address()));
    } else if (is_among(word, {"dev", "oif"})) {
      interface_ = context_.tracking.real_interface(entry_.next());
      entry_.set("interface", toml_text(interface_));
    } else if (word == "onlink") {
      entry_.set("onlink", "true");
    } else if (is_among(word, {"blackhole", "unreachable", "prohibit", "throw", "local"})) {
      entry_.set("type", toml_text(word));
    } else if (is_among(word, {"inet", "inet6"})) {
      entry_.note_family(word == "inet" ? Family::ipv4 : Family::ipv6);
    } else if (word == "no_track") {
      is_tracked_ = false;
    } else if (word == "track_group") {
      track_group_ = entry_.next();
    } else {
      return word == "unicast";
    }
    return true;
  }

  bool read_attribute(const std::string& word) {
    if (word == "src") {
      entry_.set("source", toml_text(to_string(entry_.next_address())));
    } else if (word == "table") {
      entry_.set("table", entry_.next_table(context_.tables));
    } else if (is_among(word, {"metric", "priority", "preference"})) {
      entry_.set("metric", entry_.next_number());
    } else if (word == "scope") {
      entry_.set(word, toml_text(entry_.next()));
    } else if (is_among(word, {"mtu", "advmss"}) ||
               std::ranges::any_of(kRouteTuning,
                                   [&](const auto& known) { return known.first == word; })) {
      if (entry_.skip("lock")) entry_.leave_out("the lock on the " + word);
      entry_.set(word, entry_.next_number());
    } else if (is_among(word, {"append", "add"})) {
      entry_.set("append", "true");
      if (word == "add")
        entry_.warn("add becomes append: a route that the host has already stays in front");
    } else {
      return word == "prepend";
    }
    return true;
  }

  bool read_other_option(const std::string& word) {
    if (is_among(word, {"from", "tos", "dsfield", "vrf", "encap", "expires", "as", "ttl-propagate",
                        "broadcast", "anycast", "multicast", "nat", "xresolve"}))
      entry_.refuse(word);
    if (word == "pref") {  // It chooses among IPv6 routes of one metric.
      if (!entry_.skip("medium")) entry_.refuse(word);
      return true;
    }
    if (!is_among(word, {"protocol", "proto", "realms", "rtt", "rttvar", "rto_min", "features",
                         "congctl"}))
      return false;
    entry_.skip("lock");
    entry_.leave_out(word + ' ' + entry_.next());
    return true;
  }

  void read_destination(const std::string& word) {
    const auto network = entry_.network(word);
    if (has_destination_)
      entry_.warn(
          fmt::format("only {}, the last destination on this line, gets a route, as in "
                      "keepalived; each route needs a line of its own",
                      word));
    has_destination_ = true;
    destination_ = network;
    if (!network) return;
    const Prefix masked{network->first(), network->length};
    if (masked != *network && masked.address.family() == Family::ipv4)
      entry_.warn(fmt::format("{} becomes {}; keepalived could not add it as it is written", word,
                              to_string(masked)));
    destination_ = masked;
  }

  // As in keepalived, the next hops take up the rest of the line.
  void read_nexthops() {
    std::vector<Fields> hops{{}};
    while (entry_.has_more()) {
      const std::string word = entry_.next();
      Fields& hop = hops.back();
      if (word == "nexthop") {
        hops.emplace_back();
      } else if (word == "via") {
        set_field(hop, "via", toml_text(to_string(entry_.next_address())));
      } else if (word == "dev") {
        set_field(hop, "interface", toml_text(context_.tracking.real_interface(entry_.next())));
      } else if (word == "weight") {
        set_field(hop, "weight", entry_.next_number());
      } else if (word == "onlink") {
        set_field(hop, "onlink", "true");
      } else if (word == "realms") {
        entry_.leave_out("realms " + entry_.next());
      } else if (word == "encap") {
        entry_.refuse(word);
      } else if (word != "no_track") {
        throw UnsupportedEntry(
            fmt::format("{} is no option of a nexthop; move it in front of the first one",
                        config::quote(word)));
      }
    }
    std::string list;
    for (const Fields& hop : hops) list += (list.empty() ? "" : ", ") + toml_table(hop);
    entry_.set("nexthops", '[' + list + ']');
  }

  RoutingEntry& entry_;
  RoutingContext& context_;
  bool has_destination_ = false;
  std::optional<Prefix> destination_;  // Nothing for the default route.
  std::vector<std::string> gateways_;
  std::string interface_;
  std::string track_group_;
  bool is_tracked_ = true;
};

}  // namespace

RoutingItem read_route(RoutingEntry& entry, RoutingContext& context) {
  return RouteReader(entry, context).read();
}

}  // namespace vx::keepalived

#include "keepalived/addresses.h"

#include <fmt/format.h>

#include "config/wording.h"

namespace vx::keepalived {
namespace {

bool takes_a_value(const std::string& option) {
  return option == "label" || option == "scope" || option == "brd" || option == "broadcast" ||
         option == "peer" || option == "preferred_lft" || option == "track_group";
}

// Several may stand on a line that has the list's brace.
void read_vip_line(const Statement& entry, const Tracking& tracking, std::vector<Vip>& vips,
                   Remarks& remarks) {
  for (size_t next = 0; next < entry.words.size();) {
    const bool is_first = next == 0;
    const std::string word = entry.argument(next++);
    const auto prefix = is_first || entry.shares_line ? Prefix::parse(word) : std::nullopt;
    if (prefix) {
      vips.push_back({*prefix, "", entry.origin});
    } else if (is_first) {
      remarks.error(entry.origin, fmt::format("{} is not an address; write it like 192.0.2.1/24",
                                              config::quote(word)));
      return;
    } else if (word == "no_track") {
      remarks.dropped(
          entry.origin,
          "no_track: a router is in fault while an interface that it has an address on is down");
    } else if (word == "dev") {
      vips.back().interface = tracking.real_interface(entry.argument(next++));
    } else {
      remarks.dropped(entry.origin,
                      fmt::format("{} of the address {}",
                                  takes_a_value(word) ? word + ' ' + entry.argument(next++)
                                                      : config::quote(word),
                                  to_string(vips.back().prefix.address)));
    }
  }
}

}  // namespace

Vips read_vips(Block& instance, const Tracking& tracking, Remarks& remarks) {
  Vips vips;
  std::set<Address> seen;
  for (const bool is_advertised : {true, false}) {
    std::vector<Vip> listed;
    for (const Statement& entry :
         instance.entries(is_advertised ? "virtual_ipaddress" : "virtual_ipaddress_excluded"))
      read_vip_line(entry, tracking, listed, remarks);
    for (const Vip& vip : listed) {
      const Address& address = vip.prefix.address;
      if (is_advertised && address.family() != listed.front().prefix.address.family()) {
        remarks.dropped(vip.origin, to_string(address) +
                                        ": it is of another family than the first, so keepalived "
                                        "ignores it too; extra_addresses may hold it");
      } else if (!seen.insert(address).second && (is_advertised || !address.is_link_local())) {
        remarks.dropped(vip.origin, to_string(address) +
                                        ": it is a duplicate; remove it from keepalived's file on "
                                        "every host first, or their adverts will differ");
      } else {
        (is_advertised ? vips.advertised : vips.excluded).push_back(vip);
      }
    }
  }
  return vips;
}

std::vector<Item> items_of(const std::vector<Vip>& vips, const std::string& home) {
  std::vector<Item> items;
  for (const auto& [prefix, interface, origin] : vips) {
    const bool is_host = prefix.length == address_bits(prefix.address.family());
    const std::string text = toml_text(is_host ? to_string(prefix.address) : to_string(prefix));
    const bool is_home = interface.empty() || interface == home;
    items.push_back(
        {is_home ? text : toml_table({{"address", text}, {"interface", toml_text(interface)}}),
         origin});
  }
  return items;
}

Peers read_peers(Block& instance, Remarks& remarks) {
  Peers peers;
  std::set<Address> seen;
  const auto add = [&](const std::string& word, const Origin& origin) {
    const auto address = Address::parse(word.substr(0, word.find('/')));  // As keepalived does.
    if (!address)
      remarks.error(origin, fmt::format("{} is not a host's address", config::quote(word)));
    if (address && seen.insert(*address).second)
      peers.items.push_back({toml_text(to_string(*address)), origin});
  };
  for (const Statement& entry : instance.entries("unicast_peer")) {
    for (size_t next = 0; next < entry.words.size();) {
      const std::string word = entry.argument(next++);
      if (word == "min_ttl") {
        const int64_t least = to_integer(entry.argument(next++)).value_or(UINT8_MAX);
        peers.max_hops = std::max(peers.max_hops, UINT8_MAX - std::max<int64_t>(least, 1));
      } else if (word == "max_ttl") {
        remarks.dropped(entry.origin,
                        "max_ttl " + entry.argument(next++) + ": only the least TTL is checked");
      } else {
        add(word, entry.origin);
      }
    }
  }
  const auto source = instance.text("unicast_src_ip");
  if (source && peers.items.empty())
    remarks.dropped(instance.origin("unicast_src_ip"),
                    "unicast_src_ip: there is no unicast_peer, so adverts are multicast");
  if (source && !peers.items.empty()) add(*source, instance.origin("unicast_src_ip"));
  return peers;
}

}  // namespace vx::keepalived

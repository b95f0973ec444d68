#include "config/keepalived/addresses.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/wording.h"

namespace vx::keepalived {
namespace {

bool is_host(const Prefix& prefix) {
  return prefix.length == address_bits(prefix.address.family());
}

void report_lost_option(const std::string& option, const Vip& vip, Remarks& remarks) {
  remarks.dropped(vip.origin,
                  fmt::format("{} of the address {}", option, to_string(vip.prefix.address)));
}

void read_preferred_lifetime(const std::string& value, Vip& vip, Remarks& remarks) {
  if (vip.prefix.address.family() == Family::ipv4) {
    remarks.no_effect(vip.origin, "preferred_lft of an IPv4 address, which keepalived ignores too");
    return;
  }
  vip.is_deprecated = value == "0";
  if (!is_among(value, {"0", "forever"}))
    report_lost_option("preferred_lft " + value, vip, remarks);
}

Address broadcast_of(const Prefix& prefix) {
  Bytes bytes(prefix.address.bytes().begin(), prefix.address.bytes().end());
  for (size_t bit = prefix.length; bit < bytes.size() * 8; bit++)
    bytes[bit / 8] |= static_cast<uint8_t>(0x80U >> bit % 8);
  return Address(bytes);
}

// Linux has no label or broadcast address for IPv6, and works the scope out itself.
void read_ipv4_option(const std::string& option, std::string value, Vip& vip, Remarks& remarks) {
  if (value.empty() || (option == "scope" && value == "global")) return;
  if (vip.prefix.address.family() == Family::ipv6) {
    remarks.unneeded(vip.origin, fmt::format("{} of an IPv6 address, which Linux ignores", option));
    return;
  }
  const bool is_broadcast = option.starts_with("br");
  if (is_broadcast && value == "+") value = to_string(broadcast_of(vip.prefix));
  if (is_broadcast && value == "-") value = to_string(vip.prefix.first());
  set_field(vip.options, is_broadcast ? "broadcast" : option, toml_text(value));
}

void read_peer(const std::string& value, Vip& vip, Remarks& remarks) {
  const auto peer = Address::parse(value);
  if (peer && peer->family() == vip.prefix.address.family()) {
    vip.peer = peer;
    vip.prefix.length = address_bits(peer->family());
  } else if (!value.empty()) {
    remarks.no_effect(vip.origin, fmt::format("peer {}: it is not a host of the same family, so "
                                              "keepalived ignores it too",
                                              config::quote(value)));
  }
}

/// Reads the option at the `next` word, and returns the number of the word after it.
size_t read_vip_option(const Statement& entry, size_t next, const Tracking& tracking, Vip& vip,
                       Remarks& remarks) {
  const std::string option = entry.argument(next);
  const std::string value = entry.argument(next + 1);
  if (option == "dev") {
    vip.interface = tracking.real_interface(value);
  } else if (option == "preferred_lft") {
    read_preferred_lifetime(value, vip, remarks);
  } else if (is_among(option, {"label", "scope", "brd", "broadcast"})) {
    read_ipv4_option(option, value, vip, remarks);
  } else if (option == "track_group") {
    vip.track_group = value;
  } else if (option == "peer") {
    read_peer(value, vip, remarks);
  } else {
    return next;
  }
  if (value.empty()) remarks.error(vip.origin, option + " needs a value");
  return next + 2;
}

void read_vip_flag(const std::string& flag, Vip& vip, Remarks& remarks) {
  if (flag == "no_track") {
    vip.is_tracked = false;
  } else if (is_among(flag, {"noprefixroute", "autojoin"}) ||
             (is_among(flag, {"home", "mngtmpaddr"}) &&
              vip.prefix.address.family() == Family::ipv6)) {
    set_field(vip.options, flag, "true");
  } else if (is_among(flag, {"home", "mngtmpaddr"})) {
    remarks.no_effect(vip.origin, flag + " of an IPv4 address, which Linux ignores");
  } else if (is_among(flag, {"use_vmac", "-nodad"})) {
    report_lost_option(flag, vip, remarks);
  } else if (Prefix::parse(flag)) {
    remarks.no_effect(vip.origin, flag + ": keepalived too reads only the first address on a line");
  } else {
    remarks.error(vip.origin, fmt::format("{} is not a known option of an address; correct it, or "
                                          "remove it",
                                          config::quote(flag)));
  }
}

void read_vip_line(const Statement& entry, const Tracking& tracking, std::vector<Vip>& vips,
                   Remarks& remarks) {
  for (size_t next = 0; next < entry.words.size();) {
    const std::string word = entry.argument(next);
    const auto prefix = next == 0 || entry.shares_line ? Prefix::parse(word) : std::nullopt;
    if (prefix) {
      vips.push_back({*prefix, entry.origin});
      next++;
    } else if (next == 0) {
      remarks.error(entry.origin, fmt::format("{} is not an address; write it like 192.0.2.1/24",
                                              config::quote(word)));
      return;
    } else if (const size_t after = read_vip_option(entry, next, tracking, vips.back(), remarks);
               after != next) {
      next = after;
    } else {
      read_vip_flag(word, vips.back(), remarks);
      next++;
    }
  }
}

}  // namespace

std::vector<Vip> read_address_list(Block& block, std::string_view keyword, const Tracking& tracking,
                                   Remarks& remarks) {
  std::vector<Vip> listed;
  for (const Statement& entry : block.entries(keyword))
    read_vip_line(entry, tracking, listed, remarks);
  return listed;
}

Vips read_vips(Block& instance, const Tracking& tracking, Remarks& remarks) {
  Vips vips;
  std::set<Address> advertised;
  std::set<std::pair<std::string, Address>> placed;
  for (const Vip& vip : read_address_list(instance, "virtual_ipaddress", tracking, remarks)) {
    const Address& address = vip.prefix.address;
    if (!advertised.empty() && address.family() != advertised.begin()->family()) {
      remarks.no_effect(vip.origin, to_string(address) +
                                        ": it is of another family than the first, so keepalived "
                                        "ignores it too; extra_addresses may hold it");
    } else if (!advertised.insert(address).second) {
      vips.repeated.push_back({toml_text(to_string(address)), vip.origin});
      remarks.warning(vip.origin, to_string(address) +
                                      " is listed twice. As in keepalived, adverts list it twice, "
                                      "and the options of the first line count");
    } else {
      placed.emplace(vip.interface, address);
      vips.advertised.push_back(vip);
    }
  }
  for (const Vip& vip :
       read_address_list(instance, "virtual_ipaddress_excluded", tracking, remarks)) {
    if (placed.emplace(vip.interface, vip.prefix.address).second) {
      vips.excluded.push_back(vip);
    } else {
      remarks.no_effect(vip.origin, to_string(vip.prefix.address) + ": it is listed already");
    }
  }
  return vips;
}

std::vector<Item> items_of(const std::vector<Vip>& vips, const std::string& home) {
  std::vector<Item> items;
  for (const Vip& vip : vips) {
    const Prefix& prefix = vip.prefix;
    Fields fields{
        {"address", toml_text(is_host(prefix) ? to_string(prefix.address) : to_string(prefix))}};
    if (!vip.interface.empty() && vip.interface != home) {
      fields.emplace_back("interface", toml_text(vip.interface));
      if (!vip.is_tracked) fields.emplace_back("track", "false");
    }
    if (vip.is_deprecated) fields.emplace_back("deprecated", *vip.is_deprecated ? "true" : "false");
    fields.insert(fields.end(), vip.options.begin(), vip.options.end());
    items.push_back({fields.size() == 1 ? fields.front().second : toml_table(fields), vip.origin});
  }
  return items;
}

void add_peer_routes(const std::vector<Vip>& vips, const std::string& home,
                     std::vector<Item>& routes) {
  for (const Vip& vip : vips) {
    if (!vip.peer || std::ranges::count(vip.options, "noprefixroute", &Fields::value_type::first))
      continue;
    Fields fields{{"to", toml_text(to_string(*vip.peer))},
                  {"interface", toml_text(vip.interface.empty() ? home : vip.interface)}};
    if (vip.prefix.address.family() == Family::ipv4) {
      fields.emplace_back("source", toml_text(to_string(vip.prefix.address)));
    } else {
      fields.emplace_back("metric", "256");  // That of the kernel's own IPv6 routes.
    }
    routes.insert(routes.begin(), {toml_table(fields), vip.origin});  // Others may need it.
  }
}

}  // namespace vx::keepalived

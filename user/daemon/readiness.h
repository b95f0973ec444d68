// Whether a link can carry a router, and from which of its addresses.
#pragma once

#include <set>
#include <string>

#include "net/inventory.h"
#include "vrrp/settings.h"

namespace vx::daemon {

/// The virtual addresses of one link's routers that this host does not own.
std::set<Address> borrowed_addresses(const std::vector<const vrrp::Settings*>& routers);

/// The address to send from (RFC 9568 section 7.2), if there is one. `current` is kept while it is
/// usable; `borrowed` are virtual addresses, which come and go.
std::optional<Prefix> choose_source(const vrrp::Settings& settings, const net::Inventory& inventory,
                                    const net::Link& link, const std::set<Address>& borrowed,
                                    const Address& current);

/// What keeps the router from running on the link, if anything.
std::optional<std::string> find_fault(const vrrp::Settings& settings, const net::Link& link,
                                      bool has_source);

/// What keeps a router from putting addresses on another interface, if anything.
std::optional<std::string> find_fault_elsewhere(const vrrp::Settings& settings,
                                                const std::string& interface,
                                                const net::Inventory& inventory);

/// Either kind, for a router that is not running with these settings yet.
std::optional<std::string> find_any_fault(const vrrp::Settings& settings,
                                          const net::Inventory& inventory,
                                          const std::set<Address>& borrowed);

}  // namespace vx::daemon

// Decides whether a router can run on a link, and which of the link's addresses it sends from.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "link/link_cache.h"
#include "proto/vrrp/settings.h"

namespace vx {

/// The virtual addresses of one link's routers that this host does not own.
std::set<Address> unowned_vips(const std::vector<const vrrp::Settings*>& routers);

/// Chooses the address to send from (RFC 9568 section 7.2), if there is one. `current` is kept
/// while it is usable. `unowned` are virtual addresses, which are never chosen because they come
/// and go.
std::optional<Prefix> choose_source(const vrrp::Settings& settings, const LinkCache& links,
                                    const Link& link, const std::set<Address>& unowned,
                                    const Address& current);

/// What keeps the router from running on the link, if anything.
std::optional<std::string> find_fault(const vrrp::Settings& settings, const Link& link,
                                      bool has_source);

/// What keeps a router from putting addresses on another interface, if anything.
std::optional<std::string> find_fault_elsewhere(const vrrp::Settings& settings,
                                                const std::string& interface,
                                                const LinkCache& links);

/// Makes both checks above, for a router that is not yet running with these settings.
std::optional<std::string> find_any_fault(const vrrp::Settings& settings, const LinkCache& links,
                                          const std::set<Address>& unowned);

}  // namespace vx

#include "net/mac_filter.h"

#include <linux/if.h>
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>
#include <netinet/ether.h>

#include <bit>
#include <sstream>

#include "os/log.h"

namespace vx::net {

Message own_mac_request(int type, int flags, uint32_t ifindex, const Mac& mac) {
  const ndmsg header{.ndm_family = AF_BRIDGE,
                     .ndm_ifindex = static_cast<int>(ifindex),
                     .ndm_state = NUD_PERMANENT,
                     .ndm_flags = NTF_SELF};
  Message request = make_request(type, flags, header);
  check_libnl(nla_put(request.get(), NDA_LLADDR, static_cast<int>(mac.size()), mac.data()));
  return request;
}

MacFilter::MacFilter(Netlink& netlink, Ledger& ledger, uint32_t ifindex, std::optional<Mac> mac)
    : netlink_(netlink), ledger_(ledger), ifindex_(static_cast<int>(ifindex)), mac_(mac) {
  const bool inherited = ledger_.inherit(change());
  ours_ = turn(true) == 0 || inherited;
  if (ours_) ledger_.add(change());
}

MacFilter::~MacFilter() {
  if (!ours_) return;
  try {
    turn(false);
    ledger_.remove(change());
  } catch (const std::exception& error) {
    log_warning("mac filter", error.what());
  }
}

void MacFilter::undo(Netlink& netlink, Ledger& ledger, const std::string& change) {
  std::istringstream words(change);
  std::string kind;
  uint32_t ifindex = 0;
  std::string text;
  if (!(words >> kind >> ifindex >> text) || kind != "mac") return;
  ether_addr mac{};
  const bool is_one = ether_aton_r(text.c_str(), &mac) != nullptr;
  const MacFilter undone(netlink, ledger, ifindex,
                         is_one ? std::optional(std::bit_cast<Mac>(mac)) : std::nullopt);
}

std::string MacFilter::change() const {
  return fmt::format("mac {} {}", ifindex_, mac_ ? to_string(*mac_) : "all");
}

int MacFilter::turn(bool on) const {
  if (!mac_) return turn_promiscuous(on);
  return netlink_.request(own_mac_request(on ? RTM_NEWNEIGH : RTM_DELNEIGH,
                                          on ? NLM_F_CREATE | NLM_F_EXCL : 0,
                                          static_cast<uint32_t>(ifindex_), *mac_));
}

int MacFilter::turn_promiscuous(bool on) const {
  bool was_on = false;
  netlink_.request(make_request(RTM_GETLINK, 0, ifinfomsg{.ifi_index = ifindex_}),
                   [&](const nlmsghdr& message) {
                     was_on = (Reply<ifinfomsg>(message)->ifi_flags & IFF_PROMISC) != 0;
                   });
  if (on && was_on) return EEXIST;
  const ifinfomsg header{.ifi_index = ifindex_,
                         .ifi_flags = on ? unsigned{IFF_PROMISC} : 0U,
                         .ifi_change = IFF_PROMISC};
  return netlink_.request(make_request(RTM_SETLINK, 0, header));
}

}  // namespace vx::net

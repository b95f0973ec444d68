// Multicast groups that one interface is a member of, for as long as this exists.
#pragma once

#include <set>
#include <vector>

#include "net/socket.h"

namespace vx::net {

class GroupMemberships {
 public:
  GroupMemberships() = default;
  /// `groups` are all of one family. An interface that lacks that family joins none.
  GroupMemberships(uint32_t ifindex, const std::set<Address>& groups) {
    for (const Address& group : groups) {
      // A socket has room for a few hundred.
      if (!sockets_.empty() && try_to_join(sockets_.back().get(), ifindex, group) == 0) continue;
      Fd another = open_socket(socket_family(group.family()), SOCK_DGRAM, 0);
      if (try_to_join(another.get(), ifindex, group) != 0) return;
      sockets_.push_back(std::move(another));
    }
  }

 private:
  std::vector<Fd> sockets_;
};

}  // namespace vx::net

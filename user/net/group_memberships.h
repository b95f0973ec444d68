// Multicast groups that one interface is a member of, for as long as this exists.
#pragma once

#include <vector>

#include "net/socket.h"

namespace vx::net {

class GroupMemberships {
 public:
  /// All of one family. An interface that lacks that family joins none.
  void join(uint32_t ifindex, const Address& group) {
    // A socket has room for a few hundred.
    if (!sockets_.empty() && try_to_join(sockets_.back().get(), ifindex, group) == 0) return;
    Fd another = open_socket(socket_family(group.family()), SOCK_DGRAM, 0);
    if (try_to_join(another.get(), ifindex, group) == 0) sockets_.push_back(std::move(another));
  }

 private:
  std::vector<Fd> sockets_;
};

}  // namespace vx::net

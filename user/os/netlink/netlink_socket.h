// rtnetlink sockets over libnl.
#pragma once

#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>

#include <functional>
#include <initializer_list>
#include <optional>
#include <string>

#include "os/fd.h"
#include "sys/net/netlink.h"

namespace vx::os {

using Message = Owned<nl_msg, nlmsg_free>;
using MessageHandler = std::function<void(const nlmsghdr&)>;

/// Throws unless a libnl call succeeded.
void check_libnl(int result);

/// Takes over a newly allocated libnl object.
template <auto Free, typename T>
Owned<T, Free> own(T* object) {
  if (!object) throw std::bad_alloc();
  return Owned<T, Free>(object);
}

/// Calls one of libnl's rtnl_*_build_*_request functions.
template <typename Builder, typename... Arguments>
Message build(Builder builder, Arguments... arguments) {
  nl_msg* message = nullptr;
  check_libnl(builder(arguments..., &message));
  return Message(message);
}

template <typename Header>
Message make_request(int type, int flags, Header header) {
  Message message = own<nlmsg_free>(nlmsg_alloc_simple(type, flags));
  check_libnl(nlmsg_append(message.get(), &header, sizeof(header), NLMSG_ALIGNTO));
  return message;
}

void put_address(const Message& message, int type, const Address& address);

/// Returns null if `outer` is null or has no such attribute.
inline nlattr* find_nested(const nlattr* outer, int type) {
  return outer ? nla_find(static_cast<const nlattr*>(nla_data(outer)), nla_len(outer), type)
               : nullptr;
}

/// A received message: its family header and its attributes.
template <typename Header>
class Reply {
 public:
  explicit Reply(const nlmsghdr& message) : message_(const_cast<nlmsghdr*>(&message)) {}

  const Header* operator->() const { return static_cast<const Header*>(nlmsg_data(message_)); }
  nlattr* find(int type) const { return nlmsg_find_attr(message_, sizeof(Header), type); }

  /// This and the next two return an empty value if the attribute is absent.
  ByteView bytes(int type) const {
    const nlattr* attribute = find(type);
    if (!attribute) return {};
    return {static_cast<const uint8_t*>(nla_data(attribute)),
            static_cast<size_t>(nla_len(attribute))};
  }
  std::string text(int type) const { return find(type) ? nla_get_string(find(type)) : ""; }
  std::optional<uint32_t> u32(int type) const {
    return find(type) ? std::optional(nla_get_u32(find(type))) : std::nullopt;
  }

 private:
  nlmsghdr* message_;
};

/// A socket for requests. Each call waits for the kernel's answer.
class NetlinkSocket {
 public:
  explicit NetlinkSocket(int protocol = NETLINK_ROUTE);
  /// From now on the kernel lists only what matches the header of a request.
  void filter_dumps();
  /// Returns 0 or the kernel's errno. `on_reply` must not make a request itself.
  int request(const Message& message, const MessageHandler& on_reply = {});

 private:
  Owned<nl_sock, nl_socket_free> socket_;
};

/// A socket that receives the kernel's notifications.
class NetlinkSubscription final : public Subscription {
 public:
  explicit NetlinkSubscription(std::initializer_list<int> groups);

  int fd() const override { return nl_socket_get_fd(socket_.get()); }
  bool drain(const NetlinkHandler& handle) override;

 private:
  Owned<nl_sock, nl_socket_free> socket_;
};

}  // namespace vx::os

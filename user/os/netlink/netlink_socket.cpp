#include "os/netlink/netlink_socket.h"

#include <cstdlib>
#include <cstring>

#include "os/netlink/link_message.h"
#include "os/socket/socket.h"

namespace vx::os {
namespace {

constexpr int kSubscriptionBuffer = 4 << 20;
constexpr size_t kLargestDatagram = 64 << 10;  // The kernel fills at most half of this.

Owned<nl_sock, nl_socket_free> connect_to_kernel(int protocol) {
  auto socket = own<nl_socket_free>(nl_socket_alloc());
  check_libnl(nl_connect(socket.get(), protocol));
  // Otherwise libnl reads each datagram twice, the first time only for its size.
  nl_socket_disable_msg_peek(socket.get());
  check_libnl(nl_socket_set_msg_buf_size(socket.get(), kLargestDatagram));
  return socket;
}

// Reads one datagram. Returns its size or libnl's negative code. The messages are walked here, not
// by libnl's callbacks, which reduce the kernel's errno to a coarser code of libnl's own.
int receive(nl_sock* socket, const MessageHandler& on_message) {
  sockaddr_nl sender{};
  unsigned char* data = nullptr;
  const int size = nl_recv(socket, &sender, &data, nullptr);
  const Owned<unsigned char, free> buffer(data);
  if (size <= 0 || sender.nl_pid != 0) return size;
  int left = size;
  for (auto* message = reinterpret_cast<nlmsghdr*>(data); nlmsg_ok(message, left) != 0;
       message = nlmsg_next(message, &left)) {
    on_message(*message);
  }
  return size;
}

}  // namespace

void check_libnl(int result) {
  if (result < 0) throw Error(fmt::format("netlink failed: {}", nl_geterror(result)));
}

void put_address(const Message& message, int type, const Address& address) {
  const ByteView bytes = address.bytes();
  check_libnl(nla_put(message.get(), type, static_cast<int>(bytes.size()), bytes.data()));
}

NetlinkSocket::NetlinkSocket(int protocol) : socket_(connect_to_kernel(protocol)) {}

void NetlinkSocket::filter_dumps() {
  set_option(nl_socket_get_fd(socket_.get()), SOL_NETLINK, NETLINK_GET_STRICT_CHK, 1,
             "ask for filtered lists");
}

int NetlinkSocket::request(const Message& message, const MessageHandler& on_reply) {
  nlmsghdr& sent = *nlmsg_hdr(message.get());
  sent.nlmsg_seq = NL_AUTO_SEQ;
  check_libnl(nl_send_auto(socket_.get(), message.get()));

  std::optional<int> result;
  bool interrupted = false;
  const MessageHandler sort = [&](const nlmsghdr& reply) {
    if (reply.nlmsg_seq != sent.nlmsg_seq) return;
    interrupted = interrupted || (reply.nlmsg_flags & NLM_F_DUMP_INTR) != 0;
    if (reply.nlmsg_type == NLMSG_ERROR || reply.nlmsg_type == NLMSG_DONE) {
      int negated = 0;
      std::memcpy(&negated, nlmsg_data(&reply), sizeof(negated));
      result = -negated;
    } else if (on_reply) {
      on_reply(reply);
    }
  };
  while (!result) check_libnl(receive(socket_.get(), sort));
  return interrupted ? EINTR : *result;
}

NetlinkSubscription::NetlinkSubscription(std::initializer_list<int> groups)
    : socket_(connect_to_kernel(NETLINK_ROUTE)) {
  for (const int group : groups) check_libnl(nl_socket_add_membership(socket_.get(), group));
  check_libnl(nl_socket_set_nonblocking(socket_.get()));
  enlarge_buffers(fd(), kSubscriptionBuffer);
}

bool NetlinkSubscription::drain(const NetlinkHandler& handle) {
  const MessageHandler on_message = [&](const nlmsghdr& message) {
    if (const auto event = read_event(message)) handle(*event);
  };
  bool complete = true;
  for (;;) {
    const int result = receive(socket_.get(), on_message);
    if (result == 0 || result == -NLE_AGAIN) return complete;
    if (result == -NLE_NOMEM) {  // libnl's name for ENOBUFS.
      complete = false;
    } else {
      check_libnl(result);
    }
  }
}

}  // namespace vx::os

// Stream sockets: those that listen, their connections, and TCP clients.
#pragma once

#include <memory>
#include <string_view>

#include "os/fd.h"
#include "sys/net/sockets.h"

namespace vx::os {

/// `socket` is bound already. `action` follows "cannot" in the error.
std::unique_ptr<ListeningSocket> listen_on(Fd socket, std::string_view action);
std::unique_ptr<TcpClient> open_tcp_client(Family family);

}  // namespace vx::os

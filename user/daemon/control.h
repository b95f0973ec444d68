// The control socket. A client sends one line of JSON and reads JSON until the daemon closes.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>

#include "os/loop.h"

namespace vx::daemon {

/// Never waits for a client, and holds a bounded number of them.
class ControlServer : Immovable {
 public:
  /// Yields the response piece by piece, as the client takes it, and then an empty one.
  using Producer = std::function<std::string()>;
  /// May be called later, and does nothing if the client has gone.
  using Respond = std::function<void(Producer)>;
  struct Request {
    std::string line;
    bool from_root = false;
  };
  using Handler = std::function<void(const Request&, const Respond&)>;

  /// The caller holds the lock of `run_dir`.
  ControlServer(Loop& loop, const std::filesystem::path& run_dir, Handler handler);

 private:
  struct Client {
    Fd socket;
    std::string buffer;  // The request so far, then what is left of the last piece.
    Producer producer;
    std::optional<Loop::Watch> watch;
  };

  void accept_client();
  void read_request(uint64_t id);
  void respond(uint64_t id, Producer producer);
  void write_response(uint64_t id);

  Loop& loop_;
  Handler handler_;
  Fd listener_;
  std::optional<Loop::Watch> watch_;
  Loop::Timer pause_;
  uint64_t last_id_ = 0;
  std::map<uint64_t, Client> clients_;
};

void remove_control_socket(const std::filesystem::path& run_dir);

/// The client's side. Throws if no daemon answers.
std::string ask_daemon(const std::filesystem::path& run_dir, const std::string& request,
                       std::chrono::seconds patience);

}  // namespace vx::daemon

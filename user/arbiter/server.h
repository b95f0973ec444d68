// The arbiter: a voter for any number of virtual routers. It needs no BPF and no privilege.
#pragma once

#include <list>

#include "config/config.h"
#include "proto/arbiter/registry.h"
#include "proto/arbiter/renewal.h"
#include "proto/arbiter/voter.h"
#include "proto/base/notices.h"
#include "sys/files.h"
#include "sys/net/sockets.h"
#include "sys/random.h"
#include "sys/worker.h"

namespace vx::arbiter {

class Server final : Voter::Host, Immovable {
 public:
  struct Options {
    std::vector<Socket> listen;
    Files::Path state_file;
    std::optional<auth::Settings> keys;
  };

  struct Counters {
    uint64_t renewals = 0;
    uint64_t requests = 0;
    uint64_t owner_changes = 0;
    uint64_t malformed = 0;
    uint64_t not_authentic = 0;
    uint64_t unknown = 0;  // For no session, or not its newest.
  };

  /// `files` is also used on the worker's thread.
  Server(Loop& loop, Random& random, Files& files, Sockets& sockets, std::unique_ptr<Worker> worker,
         Options options);

  const Options& options() const { return options_; }
  const Counters& counters() const { return counters_; }
  const Registry& registry() const { return registry_; }
  const Voter& voter() const { return voter_; }
  Uptime uptime() const { return loop_.clock().uptime(); }
  bool is_voting() const { return wait_left_ <= 0s; }
  /// Whether the session's promise is in force.
  bool is_live(uint32_t session) const { return uptime() < promised_until(session); }
  std::vector<std::string> warnings() const { return notices_.current(loop_.now()); }

 private:
  struct Port {
    Socket where;
    std::unique_ptr<UdpSocket> socket;
    std::optional<Loop::Watch> watch;
  };

  void load();
  void count_wait();
  void tidy();
  void read(Port& port, ByteView payload, const Path& path);
  void answer_renewal(const Port& port, const Verified<Renewal>& renewal, const Path& path);
  void refuse(Refusal refusal, const Path& path);
  void warn(std::string_view topic, const std::string& text);

  uint32_t random() override { return random_.next(); }
  void open(uint32_t session, const Client& /*client*/) override { promises_[session] = {}; }
  Uptime promised_until(uint32_t session) const override;
  void stop_promising(uint32_t /*session*/) override {}
  void close(uint32_t session) override { promises_.erase(session); }
  void save(Name /*name*/, const Vote* /*vote*/) override { has_new_epoch_ = true; }
  void send(const Client& client, const Message& message) override;
  void consider(const Owner& owner, const Request& request, Reply& reply) override;
  void decided(const Request& request, const Reply& reply) override;

  Loop& loop_;
  Random& random_;
  Files& files_;
  Options options_;
  Duration wait_left_ = kRestartWait;
  Uptime wait_counted_at_{};
  std::list<Port> ports_;
  std::map<uint32_t, Uptime> promises_;
  Voter voter_;
  Registry registry_;
  Counters counters_;
  Epoch epoch_before_request_ = 0;
  bool has_new_epoch_ = false;
  bool is_saving_ = false;
  Notices notices_;
  Loop::Timer wait_timer_;
  Loop::Timer timer_;
  std::unique_ptr<Worker> worker_;
};

}  // namespace vx::arbiter

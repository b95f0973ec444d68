// A stand-in for the BPF programs, packet by packet: it reflects, sends, answers Polls and notices
// silence. tests/bpf holds the real ones to the same rules.
#pragma once

#include <set>

#include "proto/detect/datapath.h"
#include "sim/protocol/medium.h"

namespace vx::sim {

class Kernel : public detect::Datapath {
 public:
  struct Session {
    Session(Kernel& kernel, uint32_t number, const Address& to)
        : id(number),
          peer(to),
          pacer(kernel.medium_, [&kernel, this] { kernel.pace(*this); }),
          watch(kernel.medium_, [&kernel, this] { kernel.expire(*this); }) {}

    uint32_t id;
    Address peer;
    bfd::SessionConfig config;
    bfd::Observation seen;
    std::optional<bfd::Packet> said;
    TimePoint said_at;
    int64_t gap_percent = 100;
    Agenda::Timer pacer;
    Agenda::Timer watch;
  };

  Kernel(Medium& medium, const Address& own) : address(own), medium_(medium) {}

  uint32_t allocate() override;
  std::optional<detect::AdoptedSession> inherit(bfd::Kind kind, const Address& peer,
                                                uint32_t remote) override;
  std::optional<uint32_t> inherit_reflector() override;
  void reflect(uint32_t id, const detect::Reflection& reflection) override {
    if (!left_.contains(id)) reflectors[id] = reflection;
  }
  void run(uint32_t id, const Address& peer, const bfd::SessionConfig& config) override;
  void accept_source(uint32_t /*id*/, const Address& /*source*/, bool /*accepted*/) override {}
  void remove(uint32_t id) override {
    if (left_.contains(id)) return;
    reflectors.erase(id);
    sessions.erase(id);
  }

  void receive_bfd(const Frame& frame);

  Address address;
  std::map<uint32_t, detect::Reflection> reflectors;
  std::map<uint32_t, Session> sessions;
  TimePoint pacer_lease_end = TimePoint::max();

 protected:
  /// The session's observation has changed.
  virtual void notify(uint32_t id) = 0;
  /// The process is gone: every session stays as it is until it is inherited.
  void bequeath();
  void end_inheritance();

 private:
  void answer_probe(const Frame& probe);
  Session* session_for(const Frame& frame);
  void hear(Session& session, const bfd::Packet& packet);
  void expire(Session& session);
  void schedule(Session& session);
  void pace(Session& session);

  Medium& medium_;
  std::set<uint32_t> left_;
};

}  // namespace vx::sim

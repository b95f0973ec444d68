#include "link/neighbors/reference_monitor.h"

namespace vx {

ReferenceMonitor::ReferenceMonitor(Loop& loop, NeighborIo& io, LinkHearing& hearing, Pinger& pinger,
                                   const std::vector<Address>& hosts)
    : loop_(loop),
      io_(io),
      state_(hosts, loop.now()),
      answers_(io.answers.add([this](const Address& host, const Mac& sender) {
        if (!pings_.contains(host)) return;
        macs_[host] = sender;
        answered(host);
      })),
      hearing_tests_(hearing.rounds.add([this] {
        for (const auto& [host, ping] : pings_) ask(host);
      })),
      timer_(loop, [this] { ask_those_due(); }) {
  for (const Address& host : hosts)
    pings_.try_emplace(host, pinger, host, [this, host] { answered(host); });
  timer_.set(state_.deadline());
}

void ReferenceMonitor::hurry(bool is_corroborated) {
  state_.hurry(is_corroborated, loop_.now());
  timer_.set(state_.deadline());
}

void ReferenceMonitor::ask_those_due() {
  const bool was_lost = state_.lost_at().has_value();
  for (const Address& host : state_.expire(loop_.now())) ask(host);
  timer_.set(state_.deadline());
  if (state_.lost_at() && !was_lost) changes.notify();
}

// A host that answers is asked at its own MAC, so that the rest of the LAN is not disturbed.
void ReferenceMonitor::ask(const Address& host) {
  const auto known = macs_.extract(host);
  if (io_.is_on_link(host)) {
    io_.ask(host, known ? std::optional(known.mapped()) : std::nullopt);
  } else {
    pings_.at(host).send(0);
  }
}

void ReferenceMonitor::answered(const Address& host) {
  const bool is_awaited = state_.answered(host, loop_.now());
  timer_.set(state_.deadline());
  if (is_awaited) changes.notify();
}

}  // namespace vx

#include "link/neighbors/link_hearing.h"

#include <algorithm>
#include <utility>

#include "sys/log.h"

namespace vx {
namespace {

constexpr int kRounds = 4;
constexpr Duration kRoundGap = 30ms;
constexpr Duration kRetest = 1s;
constexpr Duration kDeafPoll = 100ms;
constexpr size_t kMostWitnesses = 12;
constexpr size_t kMostNeighbors = 4;
constexpr size_t kMostNeighborsConsidered = 32;

}  // namespace

LinkHearing::LinkHearing(Loop& loop, Netlink& netlink, const LinkCache& links, NeighborIo& io,
                         const BpfObject& object, uint32_t ifindex)
    : loop_(loop),
      netlink_(netlink),
      links_(links),
      io_(io),
      ifindex_(ifindex),
      record_(object, ifindex),
      answers_(io.answers.add([this](const Address& address, const Mac& sender) {
        if (phase_ != Phase::idle && std::ranges::count(witnesses_, address) != 0 && !peer_port_)
          peer_port_ = bridge_port_of(sender);
        heard(sender);
      })),
      timer_(loop, [this] { step(); }) {}

ListenerHandle LinkHearing::watch(Duration pace, std::function<void(bool is_deaf)> on_result) {
  pace_ = phase_ == Phase::idle ? pace : std::min(pace_, pace);
  if (phase_ == Phase::deaf) on_result(true);
  if (phase_ == Phase::idle || phase_ == Phase::hearing) enter(Phase::testing);
  return watchers_.add(std::move(on_result));
}

void LinkHearing::add_witness(const Address& address) {
  if (std::ranges::count(witnesses_, address) != 0) return;
  if (witnesses_.size() == kMostWitnesses) witnesses_.pop_front();
  witnesses_.push_back(address);
}

void LinkHearing::note_peer(const Address& address, const Mac& mac) {
  add_witness(address);
  if (std::exchange(peer_mac_, mac) != mac || !peer_port_) peer_port_ = bridge_port_of(mac);
}

void LinkHearing::heard(const Mac& sender) {
  if ((phase_ == Phase::testing || phase_ == Phase::deaf) && is_from_lan(sender))
    enter(Phase::hearing);
}

void LinkHearing::enter(Phase phase) {
  const TimePoint now = loop_.now();
  phase_ = phase;
  rounds_ = 0;
  // A frame that comes while the link is being declared deaf must still count.
  if (phase != Phase::deaf) since_ = now;
  timer_.set(phase == Phase::idle ? std::nullopt
                                  : Deadline(now + (phase == Phase::hearing ? kRetest : 0s)));
  try {
    if (phase == Phase::idle) record_.stop_listening();
    if (phase != Phase::idle) record_.listen(phase == Phase::deaf ? Deadline(now) : std::nullopt);
  } catch (const Error& error) {
    log_warning("neighbours", error.what());
  }
  if (phase == Phase::hearing || phase == Phase::deaf) watchers_.notify(phase == Phase::deaf);
}

void LinkHearing::step() {
  const TimePoint now = loop_.now();
  if (watchers_.prune()) {
    enter(Phase::idle);
  } else if (has_kernel_heard()) {
    enter(Phase::hearing);
  } else if (phase_ == Phase::hearing) {
    enter(Phase::testing);
  } else if (phase_ == Phase::deaf) {
    if (now >= asked_at_ + pace_) ask();
    timer_.set(std::min(now + kDeafPoll, asked_at_ + pace_));
  } else if (rounds_ == kRounds) {
    enter(Phase::deaf);
  } else {
    if (rounds_++ == 0) begin_test();
    ask();
    timer_.set(asked_at_ + kRoundGap);
  }
}

void LinkHearing::begin_test() {
  std::vector<Neighbor> known = netlink_.list_neighbors(ifindex_);
  std::ranges::sort(known, {},
                    [](const Neighbor& n) { return std::pair(n.silent_for, n.address); });
  for (const Neighbor& neighbor : known) {
    if (!peer_port_ && std::ranges::count(witnesses_, neighbor.address) != 0)
      peer_port_ = bridge_port_of(neighbor.mac);
  }
  known.resize(std::min(known.size(), kMostNeighborsConsidered));
  std::erase_if(known, [&](const Neighbor& neighbor) {
    return std::ranges::count(witnesses_, neighbor.address) != 0 || !is_from_lan(neighbor.mac);
  });
  known.resize(std::min(known.size(), kMostNeighbors));
  neighbors_ = std::move(known);
}

void LinkHearing::ask() {
  for (const Address& witness : witnesses_) io_.ask(witness);
  for (const Neighbor& neighbor : neighbors_) io_.ask(neighbor.address, neighbor.mac);
  rounds.notify();
  asked_at_ = loop_.now();
}

bool LinkHearing::has_kernel_heard() const {
  const auto frame = record_.last_frame();
  return frame && frame->at >= since_ && is_from_lan(frame->sender);
}

std::optional<uint32_t> LinkHearing::bridge_port_of(const Mac& mac) const {
  const Link* link = links_.find(ifindex_);
  const auto bridge = link ? links_.traits(*link).bridge : std::nullopt;
  return bridge ? netlink_.find_bridge_port({*bridge, mac}) : std::nullopt;
}

// A bridge's guests are heard even when its uplink is deaf.
bool LinkHearing::is_from_lan(const Mac& sender) const {
  const auto index = bridge_port_of(sender);
  const Link* port = index ? links_.find(*index) : nullptr;
  return !port || index == peer_port_ || !may_lead_to_guest(port);
}

// Every router on the link may ask in turn, so the kernel is read only for the first.
bool LinkHearing::has_clients() {
  const TimePoint now = loop_.now();
  if (now > clients_read_at_ + kDeafPoll) {
    has_clients_ = record_.served_a_client(now - 1100ms, now, now) == true;
    clients_read_at_ = now;
  }
  return has_clients_;
}

// A cut starts at most an interval after the last BFD packet, and lasts at least until the verdict.
// A client that was served in between shows that there was none. On a bridge that client may have
// been a guest.
vrrp::Evidence LinkHearing::judge(TimePoint start, const vrrp::Inquiry& inquiry) const {
  const TimePoint now = loop_.now();
  const TimePoint cut_by = start + inquiry.bfd_interval * 3 / 2;
  const Link* link = links_.find(ifindex_);
  const auto served = record_.served_a_client(cut_by, start + inquiry.silence, now);
  if (!served || !link || links_.traits(*link).bridge) return vrrp::Evidence::none;
  if (*served) return vrrp::Evidence::heard_clients;
  const bool had_clients = record_.served_a_client(start - inquiry.silence, cut_by, now) == true;
  return had_clients ? vrrp::Evidence::lost_clients : vrrp::Evidence::none;
}

}  // namespace vx

#include "instance/safeguards/peer_hellos.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sys/log.h"

namespace vx {
namespace {

constexpr int kRequests = 3;
// The delay keeps the hellos of many routers out of the way of their failover, and lets a reload
// reach all the routers of a group.
constexpr Duration kFirstRequest = 300ms;
constexpr Duration kRequestGap = 1s;
// A Backup that differs repeats its hello, so that the Active can drop the warning if it goes away.
constexpr Duration kReminder = 30s;

std::string timers_of(const vrrp::Hello& hello) {
  return fmt::format("{} x {}", to_string(hello.bfd_interval), hello.bfd_multiplier);
}

std::string how_it_differs(uint32_t theirs, uint32_t ours, std::string_view what) {
  if (theirs == 0) return fmt::format("has no {}, and this router has", what);
  return ours == 0 ? fmt::format("has {}, and this router has none", what)
                   : fmt::format("has other {} than this router", what);
}

std::vector<std::string> differences(const vrrp::Hello& theirs, const vrrp::Hello& ours) {
  std::vector<std::string> found;
  if (theirs.bfd_interval != 0s && ours.bfd_interval != 0s &&
      (theirs.bfd_interval != ours.bfd_interval || theirs.bfd_multiplier != ours.bfd_multiplier)) {
    found.push_back(
        fmt::format("has BFD timers of {}, and this router has {}; set the same bfd_interval and "
                    "bfd_multiplier on both",
                    timers_of(theirs), timers_of(ours)));
  }
  if (theirs.references != ours.references) {
    found.push_back(how_it_differs(theirs.references, ours.references, "reference_hosts") +
                    "; set the same on both");
  }
  if (theirs.group != ours.group) {
    found.push_back(how_it_differs(theirs.group, ours.group, "routers in this one's group") +
                    "; a group must have the same VRIDs on both hosts");
  }
  if (theirs.has_arbiter != ours.has_arbiter) {
    found.push_back(fmt::format("has {}; there can be two owners until every host has the same",
                                ours.has_arbiter ? "no arbiter, and this router has one"
                                                 : "an arbiter, and this router has none"));
  }
  return found;
}

}  // namespace

PeerHellos::PeerHellos(Loop& loop, const vrrp::Settings& settings, const vrrp::Election& election,
                       const PeerChannel& channel, std::function<vrrp::Hello()> own)
    : loop_(loop),
      settings_(settings),
      election_(election),
      channel_(channel),
      own_(std::move(own)),
      timer_(loop, [this] { send_request(); }) {}

void PeerHellos::review_own() {
  const vrrp::Hello own = own_();
  if (std::exchange(reviewed_, own) == own) return;
  requests_left_ = kRequests;
  timer_.set(loop_.now() + kFirstRequest);
}

void PeerHellos::follow_active() {
  const auto& active = election_.active();
  const auto address = active ? std::optional(active->address) : std::nullopt;
  if (std::exchange(active_, address) == address) return;
  peers_.clear();
  requests_left_ = address ? kRequests : 0;
  timer_.set(address ? Deadline(loop_.now() + kFirstRequest) : std::nullopt);
}

void PeerHellos::send_request() {
  if (!channel_.is_open() || (!active_ && election_.state() != vrrp::State::active)) return;
  vrrp::Hello request = own_();
  request.wants_reply = true;
  channel_.send(request, active_);
  requests_left_--;
  if (requests_left_ > 0) timer_.set(loop_.now() + kRequestGap);
  if (requests_left_ <= 0 && active_ && !warnings(loop_.now()).empty())
    timer_.set(loop_.now() + kReminder);
}

void PeerHellos::receive(const vrrp::PeerMessage& message, const vrrp::Hello& hello) {
  const bool is_from_a_backup = election_.state() == vrrp::State::active && message.to;
  if (message.from != active_ && !is_from_a_backup) return;
  const TimePoint now = loop_.now();
  std::erase_if(peers_, [&](const auto& entry) {
    return now > entry.second.at + 2 * kReminder + kRequestGap;
  });
  if (peers_.size() < vrrp::PeerTable::kCapacity || peers_.contains(message.from))
    peers_[message.from] = {hello, now};
  if (hello.wants_reply) channel_.send(own_(), message.from);
  log_new_warnings();
  if (!hello.wants_reply && requests_left_ < kRequests) requests_left_ = 0;
  if (requests_left_ <= 0)
    timer_.set(active_ && !logged_.empty() ? Deadline(now + kReminder) : std::nullopt);
}

void PeerHellos::log_new_warnings() {
  const std::vector<std::string> known = std::exchange(logged_, warnings(loop_.now()));
  for (const std::string& warning : logged_) {
    if (std::ranges::count(known, warning) == 0 &&
        notices_.may_log(warning.substr(warning.rfind(';')), loop_.now()))
      log_warning(settings_.name, warning);
  }
}

const vrrp::Hello* PeerHellos::of_active() const {
  const auto found = active_ ? peers_.find(*active_) : peers_.end();
  return found == peers_.end() ? nullptr : &found->second.hello;
}

std::vector<std::string> PeerHellos::warnings(TimePoint now) const {
  std::vector<std::string> warnings;
  for (const auto& [address, heard] : peers_) {
    if (now > heard.at + 2 * kReminder + kRequestGap) continue;
    for (const std::string& difference : differences(heard.hello, own_()))
      warnings.push_back(fmt::format("{} {}", to_string(address), difference));
  }
  return warnings;
}

}  // namespace vx

// Says who has a router's lease, and what stands in the way.

#include <fmt/ranges.h>

#include "quorum/router_lease.h"
#include "sys/log.h"

namespace vx {
namespace {

constexpr Duration kWorthAWarning = 1s;
constexpr Duration kTimeForPeers = 3s;

// A topic must not depend on an address, or the network could make any number of them.
std::string topic_of(const std::string& warning) {
  constexpr size_t kLength = 32;
  return warning.substr(std::min(warning.rfind(';'), warning.size()), kLength);
}

}  // namespace

std::optional<Address> RouterLease::holder() const {
  if (is_held()) return router_;
  if (const auto backed =
          has_own_vote_ ? std::nullopt : service_.voter().holder_of(names_, uptime()))
    return backed;
  if (!arbiter_ || !arbiter_->reply || !arbiter_->session->is_live()) return std::nullopt;
  return arbiter_->reply->holder == router_ ? std::nullopt : arbiter_->reply->holder;
}

std::vector<RouterLease::VoterReport> RouterLease::voters() const {
  std::vector<VoterReport> all{{in_force_.server.address, true}};
  if (arbiter_)
    all.front() = {in_force_.server.address, true, arbiter_->session->round_trip(),
                   arbiter_->counts()};
  for (const auto& [address, ballot] : peers_)
    all.push_back({address, false, ballot.session->round_trip(), ballot.counts()});
  return all;
}

std::vector<std::string> RouterLease::silent_peers(Duration at_least) const {
  std::vector<std::string> silent;
  for (const auto& [address, ballot] : peers_) {
    if (!ballot.session->is_live() && ballot.session->silent_for() >= at_least)
      silent.push_back(to_string(address));
  }
  return silent;
}

std::string RouterLease::why_no_lease() const {
  using arbiter::Verdict;
  if (own_reply_.verdict == Verdict::starting) return "this daemon has only just started";
  if (const auto other = holder()) return to_string(*other) + " is alive, and holds it";
  const std::string server = "the arbiter " + to_string(in_force_.server.address);
  if (!arbiter_ || !arbiter_->session->is_live()) {
    const std::vector<std::string> silent = silent_peers(0s);
    if (peers_.empty())
      return server + " does not answer, and this router has not learnt of any peer from it";
    if (!silent.empty())
      return fmt::format("neither {} nor {} answers", server, fmt::join(silent, ", "));
    return server + " does not answer, and not every peer has voted";
  }
  switch (arbiter_->reply ? arbiter_->reply->verdict : Verdict::not_wanted) {
    case Verdict::starting:
      return server + " has only just started";
    case Verdict::not_admitted:
      return "it is new, and not every peer has confirmed that to " + server;
    case Verdict::full:
      return server + " has no room for it";
    default:
      return server + " has not voted yet";
  }
}

std::optional<std::string> RouterLease::obstacle() const {
  if (is_forced_ || is_held() || (phase_ == Phase::holding && !is_enforced_)) return std::nullopt;
  const bool is_stuck = !holder() && now() > sought_at_ + kWorthAWarning;
  return fmt::format("has no lease: {}{}", why_no_lease(),
                     is_stuck ? "; if no other host can be serving, run `vrrp-xdp force`" : "");
}

std::vector<std::string> RouterLease::warnings(const std::optional<Address>& active) const {
  std::vector<std::string> all;
  if (!arbiter_ || now() < attached_at_ + kWorthAWarning) return all;
  const std::string server = "the arbiter " + to_string(in_force_.server.address);
  if (is_on_tunnel_)
    all.emplace_back(
        "a tunnel has no gate, so only the daemon enforces the lease, and a stall can give two "
        "owners");
  for (const vrrp::ExtraAddress& extra : settings_.extra_addresses) {
    const Link* link = service_.links().find(extra.interface);
    if (!link || (link->ethernet && link->kind != "dummy")) continue;
    all.push_back(fmt::format(
        "no gate sees the packets for {} on {}, so only the daemon enforces the lease for it, "
        "and a stall can give two owners",
        to_string(extra.prefix.address), link->name));
    break;
  }
  if (!is_enforced_) {
    all.push_back(fmt::format("it {} without a lease, so there can be two owners: {}",
                              is_forced_ ? "was forced to serve" : "still serves", why_no_lease()));
  }
  if (arbiter_->session->silent_for() >= kWorthAWarning) {
    all.push_back(fmt::format(
        "{} does not answer, so nobody serves if another host fails too; check that it runs, "
        "that UDP port {} passes, and that it has the same keys",
        server, in_force_.server.port));
  }
  for (const std::string& peer : silent_peers(kWorthAWarning)) {
    all.push_back(fmt::format(
        "the peer {} gives no promises, so nobody serves if the arbiter fails too; check that it "
        "runs, that it has `arbiter`, and that UDP port {} passes",
        peer, arbiter::kPort));
  }
  if (!arbiter_->reply || !arbiter_->session->is_live()) return all;
  const arbiter::Verdict verdict = arbiter_->reply->verdict;
  if (verdict == arbiter::Verdict::full) {
    all.push_back(server +
                  " has no room for this router; if unrelated routers share its VRID and an "
                  "address, set arbiter_id");
  } else if (verdict == arbiter::Verdict::not_admitted && now() > attached_at_ + kTimeForPeers) {
    all.push_back(server +
                  " does not vote for this router until every peer has heard of it; if they "
                  "are gone for good, stop the arbiter and remove its arbiter.json");
  } else if (active && std::ranges::count(members_, *active) == 0) {
    all.push_back(
        fmt::format("{} is Active but is not this router's peer at {}, so there can be two owners; "
                    "set the same arbiter and arbiter_id on every host",
                    to_string(*active), server));
  } else if (peers_.empty()) {
    all.push_back(server +
                  " knows no peer of this router; a peer that runs without the same arbiter and "
                  "arbiter_id can be a second owner");
  }
  return all;
}

void RouterLease::log_warnings(const std::optional<Address>& active) {
  std::vector<std::string> current = warnings(active);
  if (const auto why = phase_ == Phase::seeking && now() > sought_at_ + kWorthAWarning
                           ? obstacle()
                           : std::nullopt)
    current.push_back("a takeover is due, but the router " + *why);
  const std::vector<std::string> known = std::exchange(logged_, current);
  for (const std::string& warning : current) {
    if (std::ranges::count(known, warning) == 0 && notices_.may_log(topic_of(warning), now()))
      log_warning(settings_.name, warning);
  }
}

}  // namespace vx

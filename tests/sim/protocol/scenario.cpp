#include "sim/protocol/scenario.h"

#include <fmt/format.h>

#include <set>

#include "sim/protocol/lan.h"

namespace vx::sim {
namespace {

using vrrp::Detect;
using vrrp::State;

constexpr int kMostRouters = 5;
constexpr int kMostFaults = 12;

struct Broken : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Scenario {
 public:
  Scenario(Mode mode, uint32_t seed) : mode_(mode), lan_(seed), start_(lan_.now()) {
    draw_group();
    lan_.loses = [this](const Frame& frame, const Address& receiver) {
      return deaf_.contains({receiver, frame.from}) ||
             (loss_percent_ != 0 && lan_.chance(loss_percent_));
    };
  }

  void play() {
    for (Member& member : members_) {
      boot(member);
      pass(lan_.between(0s, interval()));
    }
    expect_to_settle();
    for (int64_t faults = lan_.between(1, kMostFaults); faults > 0; faults--) {
      do_harm();
      pass(lan_.between(0s, lan_.chance(50) ? 4 * interval() : interval() / 4));
    }
    end_faults();
    expect_to_settle();
    if (lan_.chance(25)) {
      expect_service_to_return_with_the_checks();
      expect_a_restart_in_a_refused_drain_to_cost_nothing();
      expect_to_settle();
    }
    expect_failover();
  }

  const std::string& story() const { return story_; }

 private:
  struct Member {
    int host = 0;
    uint8_t priority = 0;
    Detect detect = Detect::none;
    Node* node = nullptr;  // Null while the machine is off.
    size_t transitions_told = 0;
  };

  Duration interval() const { return common_.advert_interval; }
  bool has_bfd() const {
    return members_.size() > 1 && mode_ != Mode::none && mode_ != Mode::mixed;
  }
  Address address_of(const Member& member) const {
    return host_address(member.host, common_.family());
  }
  Member& anyone() {
    return members_.at(static_cast<size_t>(lan_.between(0, std::ssize(members_) - 1)));
  }

  // Few values, so that ties are common.
  uint8_t draw_priority() {
    constexpr std::array<uint8_t, 7> kPriorities{1, 50, 100, 100, 101, 200, 254};
    return kPriorities.at(static_cast<size_t>(lan_.between(0, kPriorities.size() - 1)));
  }

  Detect draw_detector() {
    constexpr std::array kDetectors{Detect::none, Detect::sbfd, Detect::p2p, Detect::p2p,
                                    Detect::p2mp};
    if (mode_ == Mode::mixed) return static_cast<Detect>(lan_.between(0, 3));
    return kDetectors.at(static_cast<size_t>(mode_));
  }

  void draw_group() {
    const bool v2 = lan_.chance(20);
    const bool ipv6 = !v2 && lan_.chance(30);
    const bool unicast = mode_ != Mode::p2mp && mode_ != Mode::mixed && lan_.chance(25);
    common_.stated_family = ipv6 ? Family::ipv6 : Family::ipv4;
    common_.link_local_first = lan_.chance(80);
    const char* ipv6_address = common_.link_local_first ? "fe80::100/64" : "2001:db8::100/64";
    if (lan_.chance(90)) common_.addresses = {prefix(ipv6 ? ipv6_address : "192.0.2.100/24")};
    common_.version = v2 ? vrrp::Version::v2 : vrrp::Version::v3;
    common_.advert_interval = common_.backup_advert_interval = v2 || lan_.chance(50) ? 1s : 500ms;
    common_.bfd_interval = interval() / lan_.between(5, 10);
    common_.preempt = lan_.chance(75);
    if (common_.preempt && lan_.chance(25))
      common_.preempt_delay = lan_.between(0s, 5 * interval());
    // A strict S-BFD Active sends nothing that the other kinds can read.
    common_.strict = mode_ != Mode::mixed && lan_.chance(20);
    common_.virtual_mac = !unicast || lan_.chance(25);
    for (int host = 1, last = static_cast<int>(lan_.between(2, kMostRouters)); host <= last;
         host++) {
      const Member& member = members_.emplace_back(Member{host, draw_priority(), draw_detector()});
      if (unicast) common_.peers.push_back(address_of(member));
      if (mode_ == Mode::p2p_configured)
        common_.p2p_peers.push_back({address_of(member), member.priority});
    }
    tell(fmt::format("version {}, adverts {}, BFD {}, preempt {} after {}, strict {}, unicast {}",
                     static_cast<int>(common_.version), to_string(interval()),
                     to_string(common_.bfd_interval), common_.preempt,
                     to_string(common_.preempt_delay), common_.strict, unicast));
  }

  void boot(Member& member) {
    power_off(member);
    tell(fmt::format("{} boots with priority {} and {}", member.host, member.priority,
                     to_string(member.detect)));
    member.transitions_told = 0;
    member.node = &lan_.add(member.host, member.priority, [&](vrrp::Settings& settings) {
      settings = common_;
      settings.priority = member.priority;
      settings.detect = member.detect;
    });
  }

  void restart(Member& member) {
    tell(fmt::format("{} gets a new daemon", member.host));
    member.transitions_told = 0;
    member.node->machine.restart();
  }

  // Adverts go unheard while there is no process, so the gap is less than an interval.
  void expect_restarts_to_move_nothing() {
    for (Member& member : members_) {
      if (lan_.chance(50)) continue;
      member.node->machine.freeze();
      size_t transitions = pass(lan_.between(0s, interval() * 9 / 10));
      restart(member);
      transitions += pass(lan_.between(interval(), 2 * interval()));
      if (transitions != 0) throw Broken("a restart changed a router's state");
    }
  }

  void fail_checks_but_on(const Member& spared) {
    for (Member& member : members_) {
      if (&member != &spared) member.node->fail_check();
    }
  }

  // A check that all the hosts share fails for a while. The Active serves again as it recovers.
  void expect_service_to_return_with_the_checks() {
    if (common_.strict) return;  // It keeps to VRRP's own timers.
    const Member& active = sole_active();
    tell("every check fails");
    fail_checks_but_on(active);
    active.node->fail_check();
    pass(lan_.between(0s, 5 * interval()));
    tell("every check passes");
    for (Member& member : members_) member.node->pass_check();
    pass(101ms);
    if (&sole_active() != &active) throw Broken("service did not return with the checks");
  }

  void expect_a_restart_in_a_refused_drain_to_cost_nothing() {
    const Member& active = sole_active();
    Node& node = *active.node;
    tell(fmt::format("{} is drained, with no healthy peer", active.host));
    fail_checks_but_on(active);
    node.router.leave({State::backup, {vrrp::Reason::drained}, interval(), false}, lan_.now());
    pass(lan_.between(0s, interval()));
    node.machine.freeze();
    pass(lan_.between(0s, interval() / 2));
    restart(*std::ranges::find(members_, &node, &Member::node));
    if (!node.serves()) throw Broken("a restart in a refused drain left nobody serving");
    for (Member& member : members_) member.node->pass_check();
  }

  void power_off(Member& member) {
    if (member.node) lan_.remove(std::exchange(member.node, nullptr)->machine);
  }

  void do_harm() {
    if (lan_.chance(50)) {
      harm_network();
    } else {
      harm(anyone());
    }
  }

  void harm_network() {
    switch (lan_.between(0, 5)) {
      case 0:
        loss_percent_ = static_cast<int>(lan_.between(0, 70));
        tell(fmt::format("{}% of frames are lost", loss_percent_));
        break;
      case 1:
        lan_.jitter = lan_.between(0s, interval() / 2);
        tell("frames are delayed by up to " + to_string(lan_.jitter));
        break;
      case 2:
        lan_.bfd_blocked = !lan_.bfd_blocked;
        tell(lan_.bfd_blocked ? "BFD is blocked" : "BFD passes");
        break;
      case 3:
        deaf_.clear();
        tell("partitions heal");
        break;
      default:
        partition();
    }
  }

  void partition() {
    const bool both_ways = lan_.chance(50);
    std::vector<Address> inside;
    std::vector<Address> outside;
    for (const Member& member : members_)
      (lan_.chance(50) ? inside : outside).push_back(address_of(member));
    for (const Address& in : inside) {
      for (const Address& out : outside) {
        deaf_.emplace(in, out);
        if (both_ways) deaf_.emplace(out, in);
        tell(fmt::format("{} stops hearing {}{}", to_string(in), to_string(out),
                         both_ways ? ", and the reverse" : ""));
      }
    }
  }

  void harm(Member& member) {
    if (!member.node) {
      boot(member);
      return;
    }
    Node& node = *member.node;
    const auto say = [&](std::string_view what) { tell(fmt::format("{} {}", member.host, what)); };
    if (node.machine.is_frozen()) {
      if (lan_.chance(30)) {
        boot(member);
      } else if (lan_.chance(50)) {
        restart(member);
      } else {
        say("runs again");
        node.machine.thaw();
      }
      return;
    }
    switch (lan_.between(0, 4)) {
      case 0:
        say("loses power");
        power_off(member);
        break;
      case 1:
        say("has its daemon stopped");
        node.machine.freeze();
        break;
      case 2:
        say("is shut down");
        node.router.stop(lan_.now());
        break;
      case 3:
        boot(member);
        break;
      default:
        if (mode_ == Mode::p2p_configured) return;  // Its priorities are in everyone's table.
        member.priority = draw_priority();
        node.reconfigure([&](vrrp::Settings& settings) { settings.priority = member.priority; });
        say(fmt::format("gets priority {}", member.priority));
    }
  }

  // Some machines stay off, but not all.
  void end_faults() {
    tell("faults end");
    deaf_.clear();
    loss_percent_ = 0;
    lan_.bfd_blocked = false;
    lan_.jitter = 0s;
    for (Member& member : members_) {
      const vrrp::Election* election = member.node ? &member.node->router.election() : nullptr;
      if (election && election->is_running() && !election->is_leaving()) {
        member.node->machine.thaw();
      } else if (lan_.chance(70) || &member == &members_.front()) {
        boot(member);
      } else {
        power_off(member);
      }
    }
    std::erase_if(members_, [](const Member& member) { return !member.node; });
  }

  /// The stated bound: half an interval for delayed frames, an Active_Down_Interval to elect
  /// someone, and another and the delay for a better router to preempt it.
  Duration settling_time() const { return 17 * interval() / 2 + common_.preempt_delay; }

  void expect_to_settle() {
    pass(settling_time());
    const Member& active = sole_active();
    if (common_.preempt && active.priority != best_priority())
      throw Broken("the wrong router is Active");
    expect_restarts_to_move_nothing();
    if (pass(3s + 3 * interval()) != 0) throw Broken("a router changed state with no fault");
    sole_active();
    if (!has_bfd()) return;
    const Member* heir = best_but(active);
    for (const Member& member : members_) {
      const bool watches = &member == heir || (&member != &active && member.detect != Detect::p2p);
      if (watches && !member.node->is_protected())
        throw Broken(fmt::format("{} is not protected", member.host));
      if (member.node->detector->warning(lan_.now()))
        throw Broken(fmt::format("{} has a warning", member.host));
    }
  }

  void expect_failover() {
    if (!has_bfd()) return;
    const Member& active = sole_active();
    const uint8_t heir_priority = best_but(active)->priority;
    // A Backup that is no worse than the Active advertises less than its priority at first.
    const bool best_wins = !common_.strict && active.priority > heir_priority;
    tell(fmt::format("{} is cut off", active.host));
    lan_.remove(active.node->machine);
    std::erase_if(members_,
                  [host = active.host](const Member& member) { return member.host == host; });

    const Duration skew = common_.strict && mode_ != Mode::p2p ? interval() : common_.bfd_interval;
    pass(3 * common_.bfd_interval + skew + 4 * Lan::kDelay);
    const Member& heir = sole_active();
    if (heir.node->transitions.back().cause.reason != vrrp::Reason::bfd_timeout)
      throw Broken("BFD was not the cause");
    if (best_wins && heir.priority != heir_priority) throw Broken("the wrong Backup took over");
  }

  uint8_t best_priority() const {
    return std::ranges::max(members_, {}, &Member::priority).priority;
  }

  const Member* best_but(const Member& active) const {
    const Member* best = nullptr;
    for (const Member& member : members_) {  // In the order of their addresses.
      if (&member != &active && (!best || member.priority >= best->priority)) best = &member;
    }
    return best;
  }

  const Member& sole_active() const {
    const auto is_active = [](const Member& member) {
      return member.node->state() == State::active;
    };
    const auto count = std::ranges::count_if(members_, is_active);
    if (count != 1) throw Broken(fmt::format("{} routers are Active", count));
    for (const Member& member : members_) {
      if (member.node->serves() != is_active(member))
        throw Broken(fmt::format("{} does not act as its state says", member.host));
    }
    return *std::ranges::find_if(members_, is_active);
  }

  /// Returns the number of transitions.
  size_t pass(Duration length) {
    size_t count = 0;
    const TimePoint end = lan_.now() + length;
    do {
      for (Member& member : members_) {
        for (; member.node && member.transitions_told < member.node->transitions.size(); count++) {
          const auto& [from, to, cause] = member.node->transitions[member.transitions_told++];
          tell(fmt::format("  {} becomes {}: {}", member.host, to_string(to), cause.detail));
        }
      }
    } while (lan_.step(end));
    return count;
  }

  void tell(const std::string& what) {
    story_ += fmt::format("{:9.4f} {}\n",
                          std::chrono::duration<double>(lan_.now() - start_).count(), what);
  }

  Mode mode_;
  Lan lan_;
  TimePoint start_;
  vrrp::Settings common_{.interface = "eth0", .vrid = 51};
  std::vector<Member> members_;
  std::set<std::pair<Address, Address>> deaf_;  // The first does not hear the second.
  int loss_percent_ = 0;
  std::string story_;
};

}  // namespace

std::optional<std::string> play(Mode mode, uint32_t seed) {
  Scenario scenario(mode, seed);
  try {
    scenario.play();
    return std::nullopt;
  } catch (const std::exception& error) {
    return fmt::format("{}\n{}", error.what(), scenario.story());
  }
}

}  // namespace vx::sim

#include "instance/safeguards/kernel_takeover.h"

#include <fmt/format.h>

#include "proto/vrrp/vip_config.h"

namespace vx {
namespace {

using vrrp::State;

constexpr Duration kTimeToTakeOver = 1ms;
constexpr Duration kWaitForTakeover = 10ms;
constexpr std::string_view kNotBackup = "it is not a Backup";

/// Why a takeover with these settings always needs the daemon, if it does.
std::optional<std::string_view> need_of_daemon(const vrrp::Settings& settings) {
  if (!settings.acts_on_bfd()) return "it does not fail over by BFD";
  if (settings.strict) return "it is strict";
  if (settings.detect == vrrp::Detect::p2mp) return "with p2mp, no Backup knows that it is first";
  if (!settings.advertises_from_virtual_mac()) return "it does not advertise from a virtual MAC";
  if (settings.arbiter) return "it must get the arbiter's lease first";
  if (!settings.reference_hosts.empty()) return "it must hear a reference host first";
  if (!settings.group.empty()) return "it must move together with its group";
  if (time_before_active(settings.hooks) > 0s) return "a hook must run first";
  if (settings.cloud) return "a cloud provider must move the address";
  if (!settings.routes.empty() || !settings.rules.empty()) return "it must add routes first";
  if (!other_interfaces(settings).empty()) return "it has addresses on other interfaces";
  return std::nullopt;
}

}  // namespace

KernelTakeover::KernelTakeover(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router,
                               PeerChannel& channel)
    : loop_(loop),
      settings_(settings),
      router_(router),
      channel_(channel),
      why_not_(kNotBackup),
      timer_(loop, [this] { check_outcome(); }) {}

void KernelTakeover::review(const Facts& facts) {
  if (!gate_) return;
  const vrrp::Election& election = router_.election();
  const TimePoint now = loop_.now();
  if (election.state() == State::active) verdict_.reset();
  std::optional<std::string_view> obstacle = need_of_daemon(settings_);
  if (!obstacle && election.state() != State::backup) obstacle = kNotBackup;
  if (!obstacle && facts.has_objection) obstacle = "it may not take over now";
  if (!obstacle && facts.is_damped) obstacle = "its takeovers are damped";
  if (obstacle) {
    disarm(*obstacle);
    return;
  }

  // An open gate stays so until the takeover, or until the Active has drawn the clients back.
  const Deadline until = election.armable_until(now);
  if (verdict_) {
    if (!verdict_->called_off_with || until == verdict_->called_off_with) return;
    gate_->forget_verdicts(now);
    verdict_.reset();
  }
  const auto session = facts.detector ? facts.detector->deciding_session() : std::nullopt;
  if (!until || !facts.detector || !facts.detector->watch_interval()) {
    disarm("it has no BFD session with the Active that it can trust");
  } else if (!session) {
    disarm("another Backup may be first in line, or the Active runs an older release");
  } else if (!gate_->arm(*session, *until, now)) {
    disarm("the kernel has no memory for it");
  }
}

void KernelTakeover::disarm(std::string_view why) {
  why_not_ = why;
  gate_->disarm();
}

void KernelTakeover::verdict(const BfdAlarm& alarm) {
  if (!gate_ || gate_->session() != alarm.session) return;
  verdict_ = {alarm.peer, alarm.at};
  timer_.set(loop_.now() + kTimeToTakeOver);
}

void KernelTakeover::check_outcome() {
  const vrrp::Election& election = router_.election();
  const TimePoint now = loop_.now();
  if (election.state() == State::active) verdict_.reset();
  if (!verdict_) return;
  if (election.is_taking_over()) {
    timer_.set(now + kWaitForTakeover);
    return;
  }
  verdict_->called_off_with = election.armable_until(now).value_or(now);
  const Verdict called_off = *verdict_;
  const auto move = last_move();
  if (!move || move->verdict_at < called_off.at) return;
  channel_.request_adverts();
  router_.notice("kernel takeover",
                 fmt::format("the kernel took the virtual MAC when BFD lost {}, but this router "
                             "did not become Active, and has asked for the MAC to be taken back",
                             to_string(called_off.peer)),
                 now);
}

bool KernelTakeover::serves(const vrrp::Loss& loss) const {
  return gate_ && loss.opens_gates && gate_->is_opened_by(loss.at, loop_.now());
}

std::optional<std::string_view> KernelTakeover::why_not_armed() const {
  if (!gate_) return kNotBackup;
  return gate_->session() ? std::nullopt : std::optional(why_not_);
}

}  // namespace vx

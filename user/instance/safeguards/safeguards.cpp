#include "instance/safeguards/safeguards.h"

#include <utility>

#include "proto/base/text.h"
#include "sys/log.h"

namespace vx {
namespace {

using Response = DeafnessWatch::Response;
using vrrp::State;

constexpr Duration kAfterTakeover = 50ms;  // The takeovers of other routers go first.
constexpr Duration kTimeForClients = 1s;

uint32_t digest_of(const std::vector<Address>& addresses) {
  Bytes bytes;
  for (const Address& address : addresses) append(bytes, address.mapped());
  return bytes.empty() ? 0 : vrrp::digest(bytes);
}

}  // namespace

Safeguards::Safeguards(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router,
                       Context context)
    : loop_(loop),
      settings_(settings),
      router_(router),
      context_(std::move(context)),
      channel_(loop, settings, router, context_.sign),
      hellos_(loop, settings, router.election(), channel_, [this] { return own_hello(); }),
      guard_(loop, settings, router, channel_),
      false_takeovers_(loop, settings, channel_),
      deafness_(loop, settings, router, channel_, context_.on_hearing_changed),
      kernel_takeover_(loop, settings, router, channel_),
      after_takeover_(loop, [this] { test_hearing_after_takeover(); }) {}

void Safeguards::reconcile(InstanceDataplane& dataplane) {
  dataplane_ = &dataplane;
  Neighborhood& link = dataplane.attached().neighbors();
  channel_.attach(dataplane.attached().is_tunnel() ? nullptr : &link);
  if (reference_hosts_ != settings_.reference_hosts) follow_references();
  guard_.attach(&link, references_.get());
  kernel_takeover_.attach(&dataplane.armed_gate());
  hellos_.review_own();
  if (settings_.strict || (!settings_.acts_on_bfd() && !references_ && !settings_.arbiter))
    deafness_.stop();

  // A multipoint Active has no watchers to miss, but it can notice that its clients have stopped.
  const bool has_clients = heads_from_virtual_mac() && link.hearing().has_clients();
  if (std::exchange(had_clients_, has_clients) && !has_clients && heads_from_virtual_mac())
    suspect_deafness(Response::spare_virtual_mac);
  // The Active that fell silent may still be serving the clients that this router does not hear.
  deafness_.set_unneeded(heads_from_virtual_mac() && !has_clients && !settings_.strict &&
                         is_due(replaced_silent_at_, loop_.now() - kTimeForClients));
}

void Safeguards::detach() {
  dataplane_ = nullptr;
  channel_.attach(nullptr);
  guard_.attach(nullptr, nullptr);
  kernel_takeover_.attach(nullptr);
  deafness_.stop();
  reference_changes_.reset();
  references_.reset();
  reference_hosts_.clear();
  had_lost_references_ = false;
}

void Safeguards::follow_references() {
  reference_hosts_ = settings_.reference_hosts;
  references_ = reference_hosts_.empty()
                    ? nullptr
                    : dataplane_->attached().neighbors().monitor(reference_hosts_);
  reference_changes_ =
      references_ ? references_->changes.add([this] { references_changed(); }) : nullptr;
  had_lost_references_ = false;
  context_.on_news();
}

void Safeguards::references_changed() {
  guard_.references_changed();
  context_.on_news();
  const auto lost = lost_references();
  if (std::exchange(had_lost_references_, lost.has_value()) == lost.has_value()) return;
  if (logged_.may_log(lost ? "lost" : "found", loop_.now()))
    lost ? log_warning(settings_.name, *lost)
         : log_info(settings_.name, "a reference host answers again");
  if (lost && references_->state().have_ever_answered()) suspect_deafness(Response::step_aside);
}

std::optional<std::string> Safeguards::lost_references() const {
  if (!references_ || !references_->state().lost_at()) return std::nullopt;
  const auto name = [](const Address& host) { return to_string(host); };
  return fmt::format("none of the reference_hosts answers ({})",
                     list_some(reference_hosts_, 3, name));
}

vrrp::Hello Safeguards::own_hello() const {
  const bool has_bfd = settings_.detect != vrrp::Detect::none;
  return {.bfd_interval = has_bfd ? settings_.bfd_interval : 0s,
          .bfd_multiplier = settings_.bfd_multiplier,
          .references = digest_of(reference_hosts_),
          .group = context_.group_digest(),
          .has_failed_check = context_.has_failed_check(),
          .has_lost_references = group_has_lost_references_,
          .has_arbiter = settings_.arbiter.has_value()};
}

bool Safeguards::heads_from_virtual_mac() const {
  return settings_.detect == vrrp::Detect::p2mp && settings_.advertises_from_virtual_mac() &&
         router_.election().state() == State::active;
}

void Safeguards::suspect_deafness(Response response, const std::vector<Address>& witnesses) {
  if (dataplane_ && router_.election().state() == State::active)
    deafness_.suspect(*dataplane_, response, witnesses);
}

void Safeguards::state_changed(const vrrp::Transition& transition) {
  channel_.state_changed(transition);
  hellos_.follow_active();
  if (const auto& active = router_.election().active()) last_active_ = active->address;
  if (transition.to != State::active) deafness_.stop();
  replaced_silent_at_ = transition.cause.silence > 0s ? Deadline(loop_.now()) : std::nullopt;
  deafness_.set_unneeded(false);
  if (router_.is_quiet()) suspect_deafness(Response::step_aside);
  // The Active may have seemed silent because this host is the deaf one.
  const bool doubts =
      transition.cause.silence &&
      (heads_from_virtual_mac() || (had_lost_references_ && transition.cause.silence > 0s));
  after_takeover_.set(doubts ? Deadline(loop_.now() + kAfterTakeover) : std::nullopt);
}

// An Active that has lost its reference hosts gives way to any successor, even to a deaf one. So a
// successor that has lost them too must give the role back if it hears nothing.
void Safeguards::test_hearing_after_takeover() {
  if (last_active_)
    suspect_deafness(had_lost_references_ ? Response::step_aside : Response::spare_virtual_mac,
                     {*last_active_});
}

void Safeguards::advert_heard(const Address& source, const Mac& sender,
                              const vrrp::Advert& advert) {
  channel_.advert_heard(source, advert);
  follow_active(source, sender);
}

void Safeguards::follow_active(const Address& source, const Mac& sender) {
  const auto& active = router_.election().active();
  if (!active || active->address != source) return;
  last_active_ = source;
  hellos_.follow_active();
  guard_.note_active_mac(sender);
  if (router_.election().offered_since()) context_.on_news();
}

void Safeguards::receive(const vrrp::PeerMessage& message, const Mac& sender) {
  if (!dataplane_) return;
  LinkHearing& hearing = dataplane_->attached().neighbors().hearing();
  const Address& from = message.from;
  if (const auto* request = std::get_if<vrrp::AdvertRequest>(&message.body)) {
    channel_.receive(from, *request);
  } else if (const auto* copy = std::get_if<vrrp::RelayedAdvert>(&message.body)) {
    if (channel_.receive(from, *copy)) follow_active(from, sender);
  } else if (const auto* hello = std::get_if<vrrp::Hello>(&message.body)) {
    hearing.note_peer(from, sender);
    hellos_.receive(message, *hello);
    if (from == last_active_) replaced_silent_at_.reset();
    // A Backup that has just appeared may have been an Active that this router never heard.
    if (hello->wants_reply && message.to && router_.election().state() == State::active)
      deafness_.take_clients_back();
    context_.on_news();
  } else if (const auto* inquiry = std::get_if<vrrp::Inquiry>(&message.body)) {
    channel_.send(hearing.judge(loop_.now() - inquiry->age, *inquiry), from);
  } else {
    false_takeovers_.receive(from, std::get<vrrp::Evidence>(message.body));
  }
}

// Any silence on the link is a reason for an Active to test its hearing, whichever router's session
// it was in.
void Safeguards::bfd_alarm(const BfdAlarm& alarm) {
  if (alarm.kind == BfdAlarm::Kind::doubt) {
    guard_.doubt(alarm);
  } else if (alarm.kind == BfdAlarm::Kind::verdict) {
    kernel_takeover_.verdict(alarm);
  } else if (router_.election().state() == State::active && settings_.acts_on_bfd()) {
    if (references_) references_->hurry(true);
    suspect_deafness(Response::step_aside, {alarm.peer});
  }
}

std::optional<Duration> Safeguards::weigh(const vrrp::Loss& loss) {
  if (loss.reason == vrrp::Reason::bfd_timeout) false_takeovers_.note_verdict(loss);
  return guard_.weigh(loss, false_takeovers_.damping(loop_.now()));
}

std::vector<std::string> Safeguards::warnings(TimePoint now) const {
  std::vector<std::string> warnings = hellos_.warnings(now);
  if (router_.is_quiet()) warnings.emplace_back(DeafnessWatch::kWarning);
  if (auto lost = lost_references()) warnings.push_back(std::move(*lost));
  if (auto damped = false_takeovers_.warning(now)) warnings.push_back(std::move(*damped));
  return warnings;
}

}  // namespace vx

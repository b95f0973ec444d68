#include "instance/safeguards/deafness_watch.h"

#include <algorithm>
#include <functional>

#include "sys/log.h"

namespace vx {
namespace {

// A fault that comes and goes may let one answer through, so the tests go on for this long.
constexpr Duration kSuspicion = 10s;
constexpr Duration kSlowestPace = 1s;

}  // namespace

DeafnessWatch::DeafnessWatch(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router,
                             PeerChannel& channel, Loop::Callback on_change)
    : loop_(loop),
      settings_(settings),
      router_(router),
      channel_(channel),
      on_change_(std::move(on_change)),
      timer_(loop, [this] {
        if (!is_responding_ && !is_sparing_) stop();
      }) {}

void DeafnessWatch::suspect(const InstanceDataplane& dataplane, Response response,
                            const std::vector<Address>& witnesses) {
  response_ = tests_.empty() ? response : std::max(response_, response);
  std::vector<AttachedLink*> links = dataplane.links();
  if (response_ == Response::spare_virtual_mac) links.resize(1);
  // A tunnel has no ARP or ND to ask with.
  if (router_.election().state() != vrrp::State::active || settings_.strict ||
      std::ranges::any_of(links, &AttachedLink::is_tunnel)) {
    stop();
    return;
  }
  is_responding_ |= router_.is_quiet();
  owes_announcement_ = response_ == Response::step_aside;
  timer_.set(loop_.now() + kSuspicion);
  for (const Address& witness : witnesses)
    links.front()->neighbors().hearing().add_witness(witness);

  // A peer that starts beside a quiet Active must be found before its own timer runs out.
  const Duration pace = std::min(settings_.advert_interval, kSlowestPace);
  is_deaf_.assign(links.size(), std::nullopt);
  tests_.resize(links.size());
  for (size_t i = 0; i < links.size() && i < tests_.size(); i++) {
    auto test = links[i]->neighbors().hearing().watch(
        pace, std::bind_front(&DeafnessWatch::note_result, this, i));
    if (i < tests_.size()) tests_[i] = std::move(test);
  }
}

void DeafnessWatch::stop() {
  tests_.clear();
  is_deaf_.clear();
  if (is_responding_) respond(false);
  spare_virtual_mac(false);
  timer_.set(std::nullopt);
}

void DeafnessWatch::note_result(size_t link, bool is_deaf) {
  if (link >= is_deaf_.size()) return;
  is_deaf_[link] = is_deaf;
  if (!is_deaf && is_responding_) respond(false);
  if (link == 0) spare_virtual_mac(is_deaf);
  if (!is_deaf && std::exchange(owes_announcement_, false)) take_clients_back();
  if (std::ranges::count(is_deaf_, true) == std::ssize(is_deaf_) && is_deaf) respond(true);
}

// A Backup that this router cannot hear may have taken over. It yields to the next advert, but
// nothing would bring back the clients that it has drawn to its own MAC.
void DeafnessWatch::take_clients_back() {
  if (settings_.advertises_from_virtual_mac() && other_interfaces(settings_).empty()) return;
  router_.renew_lease(loop_.now());
  router_.announce_again(loop_.now());
}

void DeafnessWatch::respond(bool is_deaf) {
  is_responding_ = is_deaf;
  if (!is_deaf) timer_.set(loop_.now() + kSuspicion);
  on_change_();
}

// The virtual MAC is used only on the router's own link, so the others have no say in this.
void DeafnessWatch::spare_virtual_mac(bool does) {
  if (std::exchange(is_sparing_, does) == does) return;
  if (!does) timer_.set(loop_.now() + kSuspicion);
  router_.spare_virtual_mac(does || is_unneeded_, loop_.now());
}

void DeafnessWatch::set_unneeded(bool is_unneeded) {
  is_unneeded_ = is_unneeded;
  router_.spare_virtual_mac(is_sparing_ || is_unneeded, loop_.now());
}

void DeafnessWatch::step_aside(bool does) {
  const TimePoint now = loop_.now();
  const bool was_quiet = router_.is_quiet();
  const bool is_quiet = does && wants_to_step_aside();
  // A peer may have taken over meanwhile, and adverts may be blocked.
  if (was_quiet && !is_quiet) channel_.reach_rival();
  router_.set_quiet(is_quiet, now);
  if (router_.is_quiet() == was_quiet || !logged_.may_log(is_quiet ? "quiet" : "heard", now))
    return;
  is_quiet ? log_warning(settings_.name, kWarning)
           : log_info(settings_.name, "hears the LAN again, and carries on");
}

}  // namespace vx

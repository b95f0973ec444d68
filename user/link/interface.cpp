#include "link/interface.h"

#include <algorithm>
#include <utility>
#include <variant>

#include "sys/log.h"

namespace vx {
namespace {

constexpr Duration kAttachPause = 500ms;
constexpr Duration kRepairShownFor = 10min;

}  // namespace

Interface::Interface(Loop& loop, LinkCache& links, const AttachLink& attach,
                     const LinkOptions& options, std::string name)
    : loop_(loop),
      links_(links),
      attach_link_(attach),
      options_(options),
      name_(std::move(name)),
      reconcile_task_(loop, [this] {
        move_to_tcx();
        reconcile();
      }) {}

void Interface::configure(Needs needs) {
  needs_ = std::move(needs);
  retry_at_ = {};
  reconcile();
  if (attached_) attached_->bfd().settle();
}

Reservation Interface::reserve() {
  if (!attached_) {
    drop_stale_link();
    if (const Link* link = links_.find(name_)) try_attach(Link(*link));
  }
  return reservation_;
}

bool Interface::depends_on(const std::set<std::string>& names) const {
  return std::ranges::any_of(needs_.other_interfaces,
                             [&](const std::string& name) { return names.contains(name); });
}

// If someone removed our program, BFD has seemed silent since. So the program is put back at once,
// before a timer can act on that silence.
void Interface::link_changed() {
  drop_stale_link();
  const Link* link = links_.find(name_);
  if (link && attached_ && link->qdiscs.changes != tc_changes_) try_attach(Link(*link));
  reconcile_soon();
}

void Interface::bfd_fell_silent() {
  const Link* link = links_.find(name_);
  if (link && attached_ && attached_->ifindex() == link->index &&
      attached_->attachment().is_overtaken())
    try_attach(Link(*link));
}

void Interface::bfd_alarm(const BfdAlarm& alarm) {
  if (attached_ && routers_) routers_->bfd_alarm(alarm);
}

void Interface::move_to_tcx() {
  try {
    if (attached_) attached_->attachment().move_to_tcx();
  } catch (const Error& error) {
    if (logged_.may_log("tcx", loop_.now())) log_warning(name_, error.what());
  }
}

void Interface::drop_stale_link() {
  const Link* link = links_.find(name_);
  if (!link || (attached_ && attached_->ifindex() != link->index))
    detach(fmt::format("{} does not exist; waiting for it", name_));
}

void Interface::reconcile() {
  links_.update();
  drop_stale_link();
  const Link* found = links_.find(name_);
  if (!found || !is_in_use()) return;
  const Link link = *found;  // A copy, because what the routers do updates the cache.
  if (try_attach(link) && routers_) routers_->reconcile(*attached_, link);
}

// An attempt that fails halfway changes the link, and the notification of that change would trigger
// the next attempt at once. So failed attempts are followed by a pause.
bool Interface::try_attach(const Link& link) {
  if (!attached_ && loop_.now() < retry_at_) return false;
  tc_changes_ = link.qdiscs.changes;
  try {
    attach(link);
    return true;
  } catch (const Error& error) {
    retry_at_ = loop_.now() + kAttachPause;
    detach(fmt::format("cannot use {}: {}", name_, error.what()));
    return false;
  }
}

void Interface::attach(const Link& link) {
  if (!link.ethernet && !link.tunnel)
    throw Error("it is neither Ethernet nor an IP tunnel, so it can only hold addresses");
  if (!attached_) {
    attached_ = attach_link_(link, options_.attach, *this);
    log_attachment();
  } else if (attached_as_ != options_.attach) {
    attached_->attachment().choose(link, options_.attach);
    log_attachment();
  } else if (const auto repaired = attached_->attachment().repair(link)) {
    if (routers_) routers_->bfd_input_missed();
    if (logged_.raise("repair", *repaired, kRepairShownFor, loop_.now()))
      log_warning(name_, *repaired);
  }
  attached_as_ = options_.attach;
  attached_->update(link, links_.traits(link), options_);

  const std::vector<std::string> known = std::exchange(link_warnings_, attached_->warnings());
  for (const std::string& warning : link_warnings_) {
    if (std::ranges::count(known, warning) == 0) log_warning(name_, warning);
  }
  // A filter that has just got in front of our program may be taking the BFD packets that the
  // routers are waiting for.
  if (routers_ && link_warnings_ != known && attached_->attachment().in_front())
    routers_->bfd_input_missed();
  attached_->bfd().configure(needs_.max_hops, needs_.unicast_peers);
  attached_->bfd().prune();
}

void Interface::log_attachment() const {
  const BpfAttachment& attachment = attached_->attachment();
  const bool refused = options_.attach == config::Attach::xdp && !attachment.uses_xdp();
  (refused ? log_warning : log_info)(
      name_,
      fmt::format("BFD runs at {}: {}", attachment.uses_xdp() ? "XDP" : "TC", attachment.reason()));
}

void Interface::detach(std::string why) {
  problem_ = std::move(why);
  if (routers_) routers_->detach(problem_);
  attached_.reset();
}

std::vector<std::string> Interface::warnings(TimePoint now) const {
  std::vector<std::string> warnings = logged_.current(now);
  if (attached_) std::ranges::copy(link_warnings_, std::back_inserter(warnings));
  return warnings;
}

void Interface::receive(Family family, ByteView bytes, const Mac& sender) {
  attached_->neighbors().hearing().heard(sender);
  const auto parsed = wire::parse_ip(family, bytes);
  if (const auto* error = std::get_if<wire::IpError>(&parsed)) {
    dropped_.count(vrrp::drop_for(*error));
    return;
  }
  const auto& packet = std::get<wire::IpPacket>(parsed);
  const auto vrid = vrrp::peek_vrid(packet.payload);
  if (!vrid) {
    dropped_.count(vrrp::Drop::bad_length);
  } else if (!routers_ || !routers_->receive(packet, *vrid, attached_->ifindex(), sender)) {
    dropped_.count(vrrp::Drop::unknown_vrid);
  }
}

void Interface::receive_message(const vrrp::PeerMessage& message, const Mac& sender) {
  attached_->neighbors().hearing().heard(sender);
  if (routers_) routers_->receive_message(message, sender);
}

void Interface::overflowed(Family family) {
  if (routers_) routers_->overflowed(family);
  if (logged_.may_log("overflow", loop_.now()))
    log_warning(name_, "adverts came faster than they could be read, and some were lost");
}

}  // namespace vx

#include "app/daemon/handover.h"

#include <algorithm>
#include <map>
#include <memory>
#include <utility>
#include <variant>

#include "link/advert_io.h"
#include "link/attach/tc_program.h"
#include "link/readiness.h"
#include "proto/auth/freshness.h"
#include "proto/vrrp/election.h"
#include "proto/vrrp/inspector.h"
#include "proto/vrrp/vip_config.h"
#include "sys/log.h"

namespace vx {
namespace {

/// The routers of one link that wait for a successor.
class ProxyResignations final : AdvertIo::Receiver, Immovable {
 public:
  ProxyResignations(Loop& loop, Sockets& sockets, const Link& link)
      : clock_(loop.clock()),
        adverts_(loop, sockets, {}, link, *this),
        groups_(sockets.make_memberships()) {}

  void resign(const vrrp::Settings& settings, const Address& source, const Link& link) {
    if (const auto& group = settings.multicast_group) groups_->join(link.index, *group);
    adverts_.listen(settings.family());
    vrrp::Advert advert = vrrp::advert_of(settings);
    advert.priority = vrrp::kResignPriority;
    const auto& auth = settings.auth;
    const auth::Key* key = auth && auth->signs() ? auth->find(auth->active_key) : nullptr;
    const auto resignation = [&](const wire::IpHeader& header) {
      const auth::Stamp stamp = auth::stamp_of(clock_.wall_time().time_since_epoch());
      return key ? auth::sign_vrrp(encode(advert, header), header, *key, stamp)
                 : encode(advert, header);
    };
    if (adverts_.send(resignation, source, link.mac, settings) != 0) return;
    log_info(settings.name, "resigned on behalf of a daemon that died");
    waiting_[settings.vrid] = &settings;
  }

  bool is_waiting() const { return !waiting_.empty(); }

 private:
  void overflowed(Family /*family*/) override {}
  void receive(Family family, ByteView bytes, const Mac& /*sender*/) override {
    const auto parsed = wire::parse_ip(family, bytes);
    const auto* packet = std::get_if<wire::IpPacket>(&parsed);
    const auto found = waiting_.find(packet ? vrrp::peek_vrid(packet->payload).value_or(0) : 0);
    if (!packet || found == waiting_.end()) return;
    const vrrp::Settings& settings = *found->second;
    // The signature is not checked. A forged successor only cuts this wait short.
    const Bytes message = auth::has_trailer(*packet)
                              ? auth::without_trailer(*packet)
                              : Bytes(packet->payload.begin(), packet->payload.end());
    const auto decoded = vrrp::decode({packet->header, message}, settings.version,
                                      settings.max_hops, settings.address_rules());
    const auto* advert = std::get_if<vrrp::Advert>(&decoded);
    if (!advert || advert->from_backup || advert->priority == vrrp::kResignPriority) return;
    log_info(settings.name, to_string(packet->header.source) + " is Active");
    waiting_.erase(found);
  }

  const Clock& clock_;
  AdvertIo adverts_;
  std::unique_ptr<GroupMemberships> groups_;
  std::map<uint8_t, const vrrp::Settings*> waiting_;
};

// An Active normally leaves one of our addresses on the link. An owner, or a router with
// Accept_Mode off, leaves none. A router with translated addresses, or with addresses on other
// links, may leave none on this link. All of those are assumed to have been Active, and so is a
// Backup that kept its addresses.
bool may_have_served(const vrrp::Settings& settings, const Link& link) {
  return settings.is_owner() || !settings.accepts() ||
         own_interface_vips(settings).addresses.empty() ||
         std::ranges::any_of(link.addresses,
                             [&](const LinkAddress& found) {
                               return found.ours && settings.lists(found.prefix.address);
                             }) ||
         !other_interfaces(settings).empty();
}

}  // namespace

void hand_over_for_dead_daemon(const System& system, const LinkCache& links,
                               const PinDirectory& pins,
                               const std::vector<vrrp::Settings>& routers) {
  Loop loop(system.clock, system.poller);
  std::map<std::pair<uint32_t, Family>, ProxyResignations> groups;
  Duration patience{};
  for (const vrrp::Settings& settings : routers) {
    const Link* link = links.find(settings.interface);
    if (!link || !link->running || !may_have_served(settings, *link) ||
        !has_tc_program(system.traffic_control, pins, *link, Direction::ingress)) {
      continue;
    }
    const auto source = choose_source(settings, links, *link, unowned_vips({&settings}), {});
    if (!source) continue;
    groups.try_emplace({link->index, settings.family()}, loop, system.sockets, *link)
        .first->second.resign(settings, source->address, *link);
    patience = std::max(patience, vrrp::longest_handover(settings));
  }

  bool overdue = false;
  Loop::Timer limit(loop, [&] { overdue = true; });
  limit.set(loop.now() + patience);
  while (!overdue &&
         std::ranges::any_of(groups, [](const auto& entry) { return entry.second.is_waiting(); }))
    loop.turn();
}

}  // namespace vx

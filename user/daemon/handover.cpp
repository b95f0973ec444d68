#include "daemon/handover.h"

#include "daemon/advert_sender.h"
#include "daemon/readiness.h"
#include "net/group_memberships.h"
#include "net/packet_socket.h"
#include "offload/tc_hook.h"
#include "os/log.h"
#include "os/loop.h"
#include "vrrp/election.h"
#include "vrrp/inspector.h"
#include "vrrp/tenancy.h"

namespace vx::daemon {
namespace {

/// The routers of one family on one link that wait for a successor.
class Leavers : Immovable {
 public:
  Leavers(Loop& loop, uint32_t ifindex, Family family)
      : family_(family),
        frames_(ifindex),
        socket_(ifindex, family),
        watch_(loop, socket_.input().fd(), [this] {
          socket_.input().drain([this](ByteView bytes, const Mac&) { receive(bytes); });
        }) {}

  void resign(const vrrp::Settings& settings, const Address& source, const net::Link& link) {
    if (const auto& group = settings.multicast_group) groups_.join(link.index, *group);
    vrrp::Advert advert = vrrp::advert_of(settings);
    advert.priority = vrrp::kResignPriority;
    if (AdvertSender{frames_, socket_, link.tunnel}.send(advert, source, link.mac, settings) != 0)
      return;
    log_info(settings.name, "resigned on behalf of a daemon that died");
    waiting_[settings.vrid] = &settings;
  }

  bool is_waiting() const { return !waiting_.empty(); }

 private:
  void receive(ByteView bytes) {
    const auto parsed = wire::parse_ip(family_, bytes);
    const auto* packet = std::get_if<wire::IpPacket>(&parsed);
    const auto found = waiting_.find(packet ? vrrp::peek_vrid(packet->payload).value_or(0) : 0);
    if (!packet || found == waiting_.end()) return;
    const vrrp::Settings& settings = *found->second;
    const auto decoded =
        vrrp::decode(*packet, settings.version, settings.max_hops, settings.address_rules());
    const auto* advert = std::get_if<vrrp::Advert>(&decoded);
    if (!advert || advert->from_backup || advert->priority == vrrp::kResignPriority) return;
    log_info(settings.name, to_string(packet->header.source) + " is Active");
    waiting_.erase(found);
  }

  Family family_;
  net::FrameSocket frames_;
  net::AdvertSocket socket_;
  net::GroupMemberships groups_;
  Loop::Watch watch_;
  std::map<uint8_t, const vrrp::Settings*> waiting_;
};

// An owner, and a router that does not accept, leave no address of ours to tell by, and one with
// translated addresses, or addresses on other links, may leave none on this.
bool may_have_served(const vrrp::Settings& settings, const net::Link& link) {
  return settings.is_owner() || !settings.accepts() || home_of(settings).addresses.empty() ||
         std::ranges::any_of(link.addresses,
                             [&](const net::LinkAddress& found) {
                               return found.ours && settings.lists(found.prefix.address);
                             }) ||
         !other_interfaces(settings).empty();
}

}  // namespace

void hand_over(net::Netlink& netlink, const net::Inventory& inventory,
               const std::filesystem::path& pin_dir, const std::vector<vrrp::Settings>& routers) {
  Loop loop([](Duration) {});
  std::map<std::pair<uint32_t, Family>, Leavers> groups;
  Duration patience{};
  for (const vrrp::Settings& settings : routers) {
    const net::Link* link = inventory.find(settings.interface);
    if (!link || !link->running || !may_have_served(settings, *link) ||
        !offload::has_tc_program(netlink, *link, net::Direction::ingress, pin_dir)) {
      continue;
    }
    const auto source =
        choose_source(settings, inventory, *link, borrowed_addresses({&settings}), {});
    if (!source) continue;
    groups.try_emplace({link->index, settings.family()}, loop, link->index, settings.family())
        .first->second.resign(settings, source->address, *link);
    patience = std::max(patience, vrrp::longest_handover(settings));
  }

  bool overdue = false;
  Loop::Timer limit(loop, [&] { overdue = true; });
  limit.set(Clock::now() + patience);
  while (!overdue &&
         std::ranges::any_of(groups, [](const auto& entry) { return entry.second.is_waiting(); }))
    loop.turn();
}

}  // namespace vx::daemon

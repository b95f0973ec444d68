#include "instance/interface_instances.h"

#include <algorithm>

#include "link/readiness.h"

namespace vx {

InterfaceInstances::InterfaceInstances(const Clock& clock, Interface& interface)
    : clock_(clock), interface_(interface) {
  interface_.set_routers(this);
}

std::optional<std::string> InterfaceInstances::objection(const Wanted& wanted,
                                                         const LinkCache& links) const {
  const Link* link = links.find(interface_.name());
  if (!link || !link->running) return std::nullopt;
  const std::set<Address> unowned = unowned_vips(wanted);
  for (const vrrp::Settings* settings : wanted) {
    const Instance* instance = find({settings->family(), settings->vrid});
    if (!instance || !instance->is_running()) continue;
    const Address& current = instance->router().election().primary();
    if (unowned.contains(current)) {
      return fmt::format("{} sends from {}, which would become a virtual address", settings->name,
                         to_string(current));
    }
    if (instance->configured() == *settings) continue;
    if (const auto fault = find_any_fault(*settings, links, unowned))
      return fmt::format("{} could no longer run: {}", settings->name, *fault);
  }
  return std::nullopt;
}

void InterfaceInstances::configure(const Wanted& wanted, const MakeInstance& make_instance) {
  unowned_ = unowned_vips(wanted);
  Interface::Needs needs;
  for (const vrrp::Settings* settings : wanted) {
    needs.max_hops = std::max(needs.max_hops, settings->max_hops);
    needs.unicast_peers.insert(settings->peers.begin(), settings->peers.end());
    needs.other_interfaces.merge(other_interfaces(*settings));
    const InstanceId::Key key{settings->family(), settings->vrid};
    if (Instance* instance = find(key); !instance) {
      all_.emplace(key, make_instance(interface_, *settings));
    } else if (instance->configured() != *settings) {
      instance->reconfigure(*settings);
    }
  }
  interface_.configure(std::move(needs));
}

void InterfaceInstances::renew_leases() {
  const AttachedLink* attached = interface_.attached();
  if (!attached) return;
  attached->bfd().restart_advert_schedule();
  for (const auto& [key, instance] : all_) instance->renew_lease();
  attached->bfd().settle();
}

Instance* InterfaceInstances::find(const InstanceId::Key& key) const {
  const auto found = all_.find(key);
  return found == all_.end() ? nullptr : found->second.get();
}

void InterfaceInstances::reconcile(AttachedLink& attached, const Link& link) {
  for (const auto& [key, instance] : all_) instance->reconcile({attached, link, unowned_});
}

void InterfaceInstances::detach(const std::string& why) {
  for (const auto& [key, instance] : all_) instance->detach(why);
}

void InterfaceInstances::bfd_input_missed() {
  const TimePoint now = clock_.now();
  for (const auto& [key, instance] : all_) instance->router().bfd_input_missed(now);
}

bool InterfaceInstances::receive(const wire::IpPacket& packet, uint8_t vrid, uint32_t ifindex,
                                 const Mac& sender) {
  Instance* instance = find({packet.header.source.family(), vrid});
  if (instance) instance->receive(packet, ifindex, sender);
  return instance != nullptr;
}

void InterfaceInstances::receive_message(const vrrp::PeerMessage& message, const Mac& sender) {
  if (Instance* instance = find({message.from.family(), message.vrid}))
    instance->receive(message, sender);
}

void InterfaceInstances::bfd_alarm(const BfdAlarm& alarm) {
  for (const auto& [key, instance] : all_) instance->safeguards().bfd_alarm(alarm);
}

void InterfaceInstances::overflowed(Family family) {
  const TimePoint now = clock_.now();
  for (const auto& [key, instance] : all_) {
    if (key.first == family) instance->router().overflowed(now);
  }
}

}  // namespace vx

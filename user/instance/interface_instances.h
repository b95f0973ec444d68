// The routers that run on one interface.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "instance/instance.h"

namespace vx {

class InterfaceInstances final : Interface::Routers, Immovable {
 public:
  using Wanted = std::vector<const vrrp::Settings*>;
  using All = std::map<InstanceId::Key, std::unique_ptr<Instance>>;

  InterfaceInstances(const Clock& clock, Interface& interface);
  ~InterfaceInstances() override { interface_.set_routers(nullptr); }

  /// If a router that is running now could not run under these settings, returns the reason.
  std::optional<std::string> objection(const Wanted& wanted, const LinkCache& links) const;
  /// Adds and changes routers, and reconciles them. It removes none.
  void configure(const Wanted& wanted, const MakeInstance& make_instance);
  void remove(const InstanceId::Key& key) { all_.erase(key); }
  /// Gives every gate and BFD session the longest lease that it can have.
  void renew_leases();

  Instance* find(const InstanceId::Key& key) const;
  const All& all() const { return all_; }

 private:
  void reconcile(AttachedLink& attached, const Link& link) override;
  void detach(const std::string& why) override;
  void bfd_input_missed() override;
  bool receive(const wire::IpPacket& packet, uint8_t vrid, uint32_t ifindex,
               const Mac& sender) override;
  void receive_message(const vrrp::PeerMessage& message, const Mac& sender) override;
  void bfd_alarm(const BfdAlarm& alarm) override;
  void overflowed(Family family) override;

  const Clock& clock_;
  Interface& interface_;
  std::set<Address> unowned_;
  All all_;
};

}  // namespace vx

// One router's dealings with a cloud: the addresses that it asks the provider to move, and its
// health port.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "proto/vrrp/settings.h"
#include "sys/net/http_port.h"
#include "vip/cloud/cloud_caller.h"

namespace vx {

class CloudRole : Immovable {
 public:
  /// `settings` must outlive this. A reload may remove their cloud table.
  CloudRole(Loop& loop, Sockets& sockets, CloudCaller& caller, const vrrp::Settings& settings);

  void reconfigure();
  /// A router that `was_active` in the previous process should have its addresses already.
  void serve(bool was_active);
  void stand_by();
  void doubt();

  const std::vector<std::shared_ptr<CloudAddress>>& addresses() const { return addresses_; }
  bool answers_probes() const { return health_.is_listening(); }
  std::vector<std::string> warnings() const;

 private:
  /// Visits this router's addresses, except those that another router has taken since.
  template <typename Visit>
  void each_attachment(Visit visit) {
    for (const auto& entry : addresses_) {
      if (entry->owner == this) visit(*entry);
    }
    caller_.review_soon();
  }
  bool still_has(const Address& address) const;

  Loop& loop_;
  CloudCaller& caller_;
  const vrrp::Settings& settings_;
  bool is_serving_ = false;
  std::vector<std::shared_ptr<CloudAddress>> addresses_;
  HttpPort health_;
};

}  // namespace vx

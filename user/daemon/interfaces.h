// Every interface that the daemon is on, by name.
#pragma once

#include "daemon/interface.h"
#include "daemon/link_options.h"

namespace vx::daemon {

class Interfaces : Immovable {
 public:
  using Map = std::map<std::string, Interface>;

  explicit Interfaces(const Services& services) : services_(services) {}

  /// Each follows when it is next reconciled.
  void set_options(const LinkOptions& options) { options_ = options; }
  const LinkOptions& options() const { return options_; }
  /// Made on first use. It lasts as long as anyone has it.
  std::shared_ptr<offload::Bypass> bypass();

  /// Adds it if need be.
  Interface& open(const std::string& name);
  /// Attaches the hooks now, if the link is there.
  Reservation reserve(const std::string& name) { return open(name).reserve(); }
  Interface& at(const std::string& name) { return all_.at(name); }
  Interface* find(const std::string& name);
  const Map& all() const { return all_; }
  Map& all() { return all_; }

  /// The host has told of changes to the links of these names.
  void heed(const std::set<std::string>& changed);
  void drop_finished();

  template <typename Visit>
  void each_router(Visit visit) {
    for (auto& [name, interface] : all_) {
      for (auto& [key, router] : interface.routers()) visit(router);
    }
  }

 private:
  const Services& services_;
  LinkOptions options_;
  std::weak_ptr<offload::Bypass> bypass_;
  Map all_;
};

}  // namespace vx::daemon

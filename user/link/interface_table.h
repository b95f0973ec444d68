// Every interface that the daemon uses, by name.
#pragma once

#include <map>
#include <set>
#include <string>

#include "link/interface.h"
#include "state/owned_resources.h"

namespace vx {

class InterfaceTable : Immovable {
 public:
  InterfaceTable(Loop& loop, LinkCache& links, AttachLink attach)
      : loop_(loop), links_(links), attach_(std::move(attach)) {}

  /// Each interface applies the options when it is next reconciled.
  void set_options(const LinkOptions& options) { options_ = options; }

  /// Returns the interface with this name, and adds it first if need be.
  Interface& open(const std::string& name);
  Interface& at(const std::string& name) { return all_.at(name); }
  Interface* find(const std::string& name);
  const std::map<std::string, Interface>& all() const { return all_; }

  /// The host has reported changes to the links of these names.
  void links_changed(const std::set<std::string>& names);
  void bfd_fell_silent(uint32_t ifindex);
  void bfd_alarm(const BfdAlarm& alarm);
  /// Reconciles every interface soon, to retry what has failed and to notice what changes only with
  /// time.
  void reconcile_soon();
  /// Returns false if nothing is finished. Taking the programs off a link can block for 30 ms, so
  /// doing it for many at once would stop the adverts on the others.
  bool drop_one_finished();
  void add_to(OwnedResources& owned) const;

 private:
  Loop& loop_;
  LinkCache& links_;
  AttachLink attach_;
  LinkOptions options_;
  std::map<std::string, Interface> all_;
};

}  // namespace vx

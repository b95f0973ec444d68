// The track_* lists of instances and groups, as `checks`.
#pragma once

#include "config/keepalived/trackers.h"

namespace vx::keepalived {

/// The checks of one router or group.
struct CheckList {
  /// keepalived ignores the weights of an owner, of an owner's group, and of a group's members.
  enum class Weights : uint8_t { count, of_member, of_owner, of_owners_group };

  Weights weights = Weights::count;
  std::string group;
  std::string own_link;                // Empty for a group.
  std::set<std::string> needed_links;  // Links that its addresses, routes and rules need.
  std::vector<Item> items;
  std::set<std::string> names;
};

class Tracking {
 public:
  explicit Tracking(Remarks& remarks) : remarks_(remarks) {}

  void read_definitions(Block& top, const Scripts& scripts);
  /// The macvlan that keepalived would create is not created here, so its name is treated as its
  /// parent's.
  void add_alias(const std::string& macvlan, const std::string& parent) {
    parents_[macvlan] = parent;
  }
  std::string real_interface(const std::string& name) const;

  void read_lists(Block& block, CheckList& list);
  void track_link(const std::string& interface, const Origin& origin, CheckList& list);
  /// Writes the checks that are used, and reports the others.
  void write(Output& output) const;

 private:
  struct Known {
    Tracker tracker;
    std::string check;  // Our name for it. keepalived's names are unique only within a kind.
    bool is_named = false;
    bool is_used = false;
  };
  struct Use {
    Origin origin;
    int weight = 0;
    bool reverse = false;
  };

  Known& add(Tracker tracker);
  Known* find(Tracker::Kind kind, const std::string& name, const Origin& origin);
  /// Removes a weight that keepalived would ignore. Returns false if the whole entry is to be
  /// dropped.
  bool strip_weight(const Tracker& tracker, Use& use, const CheckList& list);
  void read_list_line(Tracker::Kind kind, const Statement& entry, CheckList& list);
  void track(Known& known, Use use, CheckList& list);

  Remarks& remarks_;
  std::map<std::pair<Tracker::Kind, std::string>, Known> known_;
  std::set<std::string> check_names_;
  std::map<std::string, std::string> parents_;
  std::map<std::pair<std::string, std::string>, std::string>
      in_groups_;  // A group's check, as written.
};

}  // namespace vx::keepalived

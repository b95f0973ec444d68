#include "config/keepalived/tracking.h"

#include <fmt/format.h>

#include <array>

#include "config/wording.h"

namespace vx::keepalived {
namespace {

using Keyword = std::pair<std::string_view, Tracker::Kind>;

// The first four are in the order of the kinds.
constexpr std::array<Keyword, 5> kDefinitions{{{"vrrp_script", Tracker::Kind::script},
                                               {"track_file", Tracker::Kind::file},
                                               {"vrrp_track_process", Tracker::Kind::process},
                                               {"bfd_instance", Tracker::Kind::bfd},
                                               {"vrrp_track_file", Tracker::Kind::file}}};
constexpr std::array<Keyword, 5> kLists{{{"track_script", Tracker::Kind::script},
                                         {"track_file", Tracker::Kind::file},
                                         {"track_process", Tracker::Kind::process},
                                         {"track_bfd", Tracker::Kind::bfd},
                                         {"track_interface", Tracker::Kind::interface}}};

std::string_view definer_of(Tracker::Kind kind) {
  return kDefinitions.at(static_cast<size_t>(kind)).first;
}

// keepalived's `reverse` is the same as inverting the check and negating its weight.
Fields meaning_of(Tracker::Kind kind, int weight, bool reverse) {
  return {{"weight", std::to_string(reverse ? -weight : weight)},
          {"invert", reverse && (kind != Tracker::Kind::file || weight == 0) ? "true" : "false"}};
}

/// Those of `fields` that differ from `base`.
Fields changes(const Fields& fields, const Fields& base) {
  Fields changed;
  for (size_t i = 0; i < fields.size(); i++) {
    if (fields[i] != base[i]) changed.push_back(fields[i]);
  }
  return changed;
}

}  // namespace

void Tracking::read_definitions(Block& top, const Scripts& scripts) {
  for (const auto& [keyword, kind] : kDefinitions) {
    for (const Statement* definition : top.all(keyword)) {
      const std::string name = definition->argument();
      if (name.empty()) {
        remarks_.mistake(
            definition->origin,
            fmt::format("{0} has no name, so nothing can track it; write {0} NAME {{", keyword));
      } else if (known_.contains({kind, name})) {
        remarks_.mistake(definition->origin, fmt::format("{} {} is defined twice", keyword, name));
      } else {
        add(read_tracker(kind, *definition, scripts, remarks_));
      }
    }
  }
}

Tracking::Known& Tracking::add(Tracker tracker) {
  const std::string stem = (tracker.kind == Tracker::Kind::interface ? "link-" : "") + tracker.name;
  std::string check = stem;
  for (int number = 2; !check_names_.insert(check).second; number++)
    check = fmt::format("{}-{}", stem, number);
  Known& known = known_[{tracker.kind, tracker.name}];
  known = {std::move(tracker), check};
  return known;
}

std::string Tracking::real_interface(const std::string& name) const {
  const auto found = parents_.find(name);
  return found == parents_.end() ? name : found->second;
}

Tracking::Known* Tracking::find(Tracker::Kind kind, const std::string& name, const Origin& origin) {
  const bool is_link = kind == Tracker::Kind::interface;
  const std::string real = is_link ? real_interface(name) : name;
  if (const auto found = known_.find({kind, real}); found != known_.end()) return &found->second;
  if (is_link) return &add({kind, origin, real, {{"interface", toml_text(real)}}});
  remarks_.mistake(origin,
                   fmt::format("{} is tracked, but is undefined: there is no {} of that name",
                               config::quote(name), definer_of(kind)));
  return nullptr;
}

void Tracking::read_lists(Block& block, CheckList& list) {
  for (const auto& [keyword, kind] : kLists) {
    for (const Statement& entry : block.entries(keyword)) read_list_line(kind, entry, list);
  }
}

void Tracking::read_list_line(Tracker::Kind kind, const Statement& entry, CheckList& list) {
  if (!entry.shares_line && entry.words.size() > 1 && entry.argument() != "weight") {
    remarks_.no_effect(entry.origin,
                       fmt::format("the line of {}: {} follows the name, so keepalived ignores the "
                                   "whole line too; give each name a line of its own",
                                   entry.keyword(), config::quote(entry.argument())));
    return;
  }
  size_t next = 0;
  do {
    const std::string name = entry.argument(next++);
    const bool is_own = kind == Tracker::Kind::interface && real_interface(name) == list.own_link;
    Known* known = is_own ? nullptr : find(kind, name, entry.origin);
    Use use{entry.origin, known ? known->tracker.weight : 0, known && known->tracker.reverse};
    if (entry.argument(next) == "weight")
      next = read_weight(entry, next + 1, use.weight, use.reverse, remarks_);
    if (is_own)
      remarks_.no_effect(entry.origin,
                         fmt::format("tracking {}, the instance's own interface, which keepalived "
                                     "ignores too",
                                     name));
    if (known && !known->tracker.fields.empty()) track(*known, use, list);
  } while (entry.shares_line && next < entry.words.size());
  report_extra_words(entry, next, remarks_);
}

void Tracking::track_link(const std::string& interface, const Origin& origin, CheckList& list) {
  Known* known = find(Tracker::Kind::interface, interface, origin);
  if (known && !list.names.contains(known->check)) track(*known, {origin}, list);
}

bool Tracking::strip_weight(const Tracker& tracker, Use& use, const CheckList& list) {
  using Weights = CheckList::Weights;
  if (use.weight == 0) return true;
  const bool is_link = tracker.kind == Tracker::Kind::interface;
  const bool has_default_weight = tracker.kind == Tracker::Kind::file && use.weight == 1;
  const char* whose = nullptr;
  bool stays = true;
  if (is_link && list.needed_links.contains(tracker.name)) {
    whose = "an interface that an address, a route or a rule needs";
  } else if (list.weights == Weights::of_owners_group) {
    whose = "a group with a member at priority 255";
  } else if (list.weights == Weights::of_owner) {
    whose = "a router at priority 255";
    stays = has_default_weight;
  } else if (list.weights == Weights::of_member && tracker.kind == Tracker::Kind::process) {
    remarks_.warning(use.origin, fmt::format("the weight of {} counts for every member of group {}",
                                             tracker.name, list.group));
  } else if (list.weights == Weights::of_member) {
    whose = "a group's member, without sync_group_tracking_weight";
    stays = has_default_weight || is_link;
  }
  if (!whose) return true;
  remarks_.no_effect(use.origin,
                     fmt::format("{} {}, which keepalived ignores too for {}",
                                 stays ? "the weight of" : "the weighted", tracker.name, whose));
  use.weight = 0;
  return stays;
}

void Tracking::track(Known& known, Use use, CheckList& list) {
  const Tracker& tracker = known.tracker;
  known.is_named = true;
  if (!strip_weight(tracker, use, list)) return;
  if (!list.names.insert(known.check).second) {
    remarks_.no_effect(use.origin, tracker.name + ": it is tracked twice");
    return;
  }
  known.is_used = true;
  Fields fields = changes(meaning_of(tracker.kind, use.weight, use.reverse),
                          meaning_of(tracker.kind, tracker.weight, tracker.reverse));
  fields.emplace(fields.begin(), "name", toml_text(known.check));
  const std::string value = fields.size() == 1 ? fields.front().second : toml_table(fields);
  if (!list.group.empty() &&
      in_groups_.try_emplace({list.group, known.check}, value).first->second != value) {
    remarks_.error(use.origin,
                   fmt::format("{} has another weight elsewhere in group {}, and here a check has "
                               "one weight in a whole group; give it the same everywhere",
                               tracker.name, list.group));
    return;
  }
  list.items.push_back({value, use.origin});
}

void Tracking::write(Output& output) const {
  for (const auto& [key, known] : known_) {
    const Tracker& tracker = known.tracker;
    if (!known.is_named && !tracker.fields.empty())
      remarks_.no_effect(tracker.origin, fmt::format("{} {}: no instance tracks it",
                                                     definer_of(tracker.kind), tracker.name));
    if (!known.is_used) continue;
    output.section("check", tracker.origin);
    output.key("name", toml_text(known.check), tracker.origin);
    const Fields meaning = changes(meaning_of(tracker.kind, tracker.weight, tracker.reverse),
                                   meaning_of(tracker.kind, 0, false));
    for (const Fields* fields : {&tracker.fields, &meaning}) {
      for (const auto& [name, value] : *fields) output.key(name, value, tracker.origin);
    }
  }
}

}  // namespace vx::keepalived

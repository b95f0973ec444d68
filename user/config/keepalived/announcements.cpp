#include "config/keepalived/announcements.h"

#include <algorithm>

namespace vx::keepalived {
namespace {

constexpr int64_t kMostCopies = 100;
constexpr Duration kLongestPause = 24h;

}  // namespace

// A count of 0 becomes 1. With no announcement, clients would stay with the host that has yielded.
void Announcements::read_schedule(Block& block, const std::string& prefix, Values& values) {
  for (const auto& [name, key] : {std::pair("garp_master_repeat", "garp_repeat"),
                                  {"garp_lower_prio_repeat", "garp_rival_repeat"},
                                  {"garp_master_refresh_repeat", "garp_refresh_repeat"}}) {
    if (const auto count = block.integer(prefix + name, 0, UINT32_MAX))
      values[key] = {std::to_string(std::clamp<int64_t>(*count, 1, kMostCopies)),
                     block.origin(prefix + name)};
  }
  // Our refresh covers all of a router's interfaces, so it stands in for that of the extra ones.
  for (const char* name : {"garp_extra_if", "vmac_garp_intvl"}) {
    const Statement* extra = block.take(prefix + name);
    const auto seconds =
        extra ? to_integer(extra->argument(extra->argument() == "all" ? 2 : 1)) : std::nullopt;
    if (extra && seconds && *seconds > 0 && *seconds < 60)
      values["garp_refresh"] = {toml_duration(*seconds * 1s), extra->origin};
  }
  for (const auto& [name, key] : {std::pair("garp_master_delay", "garp_delay"),
                                  {"garp_lower_prio_delay", "garp_rival_delay"},
                                  {"garp_master_refresh", "garp_refresh"}}) {
    if (const auto pause = block.duration(prefix + name))
      values[key] = {toml_duration(std::min(*pause, kLongestPause)), block.origin(prefix + name)};
  }
}

void Announcements::read_gaps(Block& block, const std::string& prefix, Values& values) {
  for (const char* key : {"garp_interval", "gna_interval"}) {
    if (const auto gap = block.duration(prefix + key))
      values[key] = {toml_duration(*gap), block.origin(prefix + key)};
  }
}

void Announcements::read_global(Block& definitions) {
  if (definitions.flag("vrrp_min_garp").value_or(false)) {
    global_["garp_repeat"] = {"1", definitions.origin("vrrp_min_garp")};
    global_["garp_delay"] = {toml_duration(0s), definitions.origin("vrrp_min_garp")};
  }
  read_schedule(definitions, "vrrp_", global_);
  read_gaps(definitions, "vrrp_", global_);
}

void Announcements::read_groups(Block& top, Remarks& remarks) {
  for (const Statement* group : top.all("garp_group")) {
    Block block(*group, remarks);
    Values gaps;
    read_gaps(block, "", gaps);
    if (const auto interface = block.text("interface")) by_interface_[*interface] = gaps;
    const std::vector<Statement> several = block.entries("interfaces");
    for (const Statement& entry : several) by_interface_[entry.keyword()] = gaps;
    if (several.size() > 1)
      remarks.warning(block.origin("interfaces"),
                      "the intervals apply to each of these interfaces, and not to all together");
    block.report_rest();
  }
}

void Announcements::write(Block& instance, const std::string& interface, Output& output) const {
  Values values = by_interface_.contains(interface) ? by_interface_.at(interface) : Values{};
  values.insert(global_.begin(), global_.end());
  read_schedule(instance, "", values);
  // A delay replaces our further rounds with keepalived's one, which relies on its five copies.
  if (values.contains("garp_delay"))
    values.try_emplace("garp_repeat", Item{"5", values.at("garp_delay").origin});
  for (const auto& [key, item] : values) {
    if (!key.ends_with("_interval") || item.value != toml_duration(0s))
      output.key(key, item.value, item.origin);
  }
}

}  // namespace vx::keepalived

#include "config/keepalived/instance.h"

#include <fmt/format.h>

#include "config/keepalived/addresses.h"
#include "config/keepalived/authentication.h"
#include "config/keepalived/scripts.h"
#include "config/keepalived/transport.h"
#include "proto/vrrp/advert.h"

namespace vx::keepalived {
namespace {

constexpr const char* kAbsentLink = "no-unicast-peer";

class Instance {
 public:
  Instance(const Statement& statement, const FileContext& context)
      : statement_(statement),
        is_live_(context.options.live.has_value()),
        globals_(context.globals),
        tracking_(context.tracking),
        remarks_(context.remarks),
        block_(statement, remarks_),
        is_strict_(block_.flag("strict_mode").value_or(globals_.is_strict)),
        vips_(read_vips(block_, tracking_, remarks_)),
        transport_(block_, remarks_),
        routing_(read_routing(block_, "virtual", context.routing, remarks_)) {
    routing_.tracked_links.merge(context.statics.links_tracked_by(statement.argument()));
  }

  std::optional<Router> convert(const Membership& membership) {
    choose_family_and_version();
    const bool is_router = write_identity();
    write_addresses();
    if (!membership.group.empty()) key("group", toml_text(membership.group), "");
    write_election();
    write_link_up_delay();
    write_protocol();
    if (!write_signing(block_, output_, remarks_))
      write_password(block_, is_v2_, is_strict_, output_, remarks_);
    write_accept_mode();
    transport_.write({interface_, family_, !is_v2_, is_strict_}, globals_, output_);
    globals_.announcements.write(block_, interface_, output_);
    if (!is_live_)
      output_.line(R"(detect = "none"  # Once every host runs vrrp-xdp, "sbfd" turns BFD on.)");
    output_.list("routes", routing_.routes);
    output_.list("rules", routing_.rules);
    write_checks(membership);
    write_notification_keys(membership);
    write_hooks(block_, "router.hook", globals_.scripts, output_, remarks_);
    block_.report_rest();
    return is_router ? std::optional(Router{output_, is_owner_}) : std::nullopt;
  }

 private:
  void key(std::string_view name, std::string_view value, std::string_view keyword) {
    output_.key(name, value, block_.origin(keyword));
  }

  void choose_family_and_version() {
    family_ = block_.flag("native_ipv6").value_or(false) ? Family::ipv6 : transport_.family();
    if (!vips_.advertised.empty()) family_ = vips_.advertised.front().prefix.address.family();
    const auto version = block_.integer("version", 2, 3);
    is_v2_ = version.value_or(globals_.version) == 2 && family_ == Family::ipv4;
    // Once keepalived has read an IPv6 address, it ignores a version line.
    const Origin& line = block_.origin("version");
    const bool is_heeded =
        vips_.advertised.empty() || line.order < vips_.advertised[0].origin.order;
    if (version == 2 && family_ == Family::ipv6 && is_heeded && !is_strict_) {
      remarks_.error(
          line,
          "version 2: keepalived sends it over IPv6, where only version 3 is heard here, "
          "so both hosts would be Active; change it to 3 on every host first");
    }
  }

  bool write_identity() {
    const std::string name = statement_.argument();
    const auto named = block_.text("interface");
    const std::string first_device = vips_.advertised.empty() ? "" : vips_.advertised[0].interface;
    interface_ =
        tracking_.real_interface(named.value_or(globals_.default_interface.value_or(first_device)));
    if (!named && transport_.is_unicast()) {
      remarks_.error(statement_.origin,
                     "with no interface keepalived hears its peers on any, but a router here "
                     "listens on one; add an interface line for the one that leads to the peers");
    }
    const auto vrid = block_.integer("virtual_router_id", 1, 255);
    const bool may_list_none =
        (block_.flag("no_virtual_ipaddress").value_or(false) || is_v2_) && !is_strict_;
    bool is_router = true;
    for (const auto& [lacks, what] :
         {std::pair(name.empty(), "name"),
          {interface_.empty(), "interface"},
          {!vrid, "virtual_router_id from 1 to 255"},
          {vips_.advertised.empty() && !may_list_none,
           "virtual_ipaddress, which keepalived requires in strict mode, and in VRRPv3 without "
           "no_virtual_ipaddress"}}) {
      if (!lacks) continue;
      remarks_.error(statement_.origin,
                     fmt::format("vrrp_instance {} is left out: it has no {}", name, what));
      is_router = false;
    }
    output_.section("router", statement_.origin);
    key("name", toml_text(name), "");
    key("interface", toml_text(interface_), "interface");
    tracks_own_link_ = !block_.flag("dont_track_primary").value_or(false);
    if (!tracks_own_link_) key("track_link", "false", "dont_track_primary");
    key("vrid", std::to_string(vrid.value_or(0)), "virtual_router_id");
    return is_router;
  }

  void write_addresses() {
    if (vips_.advertised.empty()) {
      key("addresses", "[]", "no_virtual_ipaddress");
      key("family", toml_text(family_ == Family::ipv4 ? "ipv4" : "ipv6"), "no_virtual_ipaddress");
    }
    output_.list("addresses", items_of(vips_.advertised, interface_));
    output_.list("repeated_addresses", vips_.repeated);
    output_.list("extra_addresses", items_of(vips_.excluded, interface_));
    add_peer_routes(vips_.advertised, interface_, routing_.routes);
    add_peer_routes(vips_.excluded, interface_, routing_.routes);
    if (family_ == Family::ipv6 &&
        (vips_.advertised.empty() || !vips_.advertised[0].prefix.address.is_link_local()))
      key("link_local_first", "false", "virtual_ipaddress");
  }

  void write_election() {
    const auto state = block_.text("state");
    if (state && state != "MASTER" && state != "BACKUP") {
      remarks_.warning(
          block_.origin("state"),
          fmt::format("state {} is neither MASTER nor BACKUP; keepalived takes it as BACKUP",
                      *state));
    }
    const auto given = block_.integer("priority", 1, 255);
    const int64_t priority =
        given.value_or(state == "MASTER" && !block_.take("priority") ? vrrp::kOwnerPriority : 100);
    is_owner_ = priority == vrrp::kOwnerPriority;
    key("priority", std::to_string(priority), "priority");
    if (is_owner_ && !given)
      remarks_.warning(block_.origin("state"),
                       "state MASTER with no priority is priority 255, as in keepalived");

    const bool starts_active = is_owner_ || (state == "MASTER" && !is_strict_);
    const char* because = is_owner_ ? "at priority 255" : "with state MASTER";
    const bool asks_to_preempt = block_.flag("preempt").value_or(false) &&
                                 block_.origin("preempt").order >= block_.origin("nopreempt").order;
    const bool yields = block_.flag("nopreempt").value_or(false) && !asks_to_preempt;
    if (yields && starts_active) block_.ignore("nopreempt", because);
    if (yields && !starts_active) key("preempt", "false", "nopreempt");
    const Duration delay = block_.duration("preempt_delay").value_or(0s);
    if (delay != 0s && (starts_active || yields || is_strict_)) {
      block_.ignore("preempt_delay", starts_active ? because : "with nopreempt, or in strict mode");
    } else if (delay != 0s) {
      key("preempt_delay", toml_duration(delay), "preempt_delay");
    }
  }

  void write_link_up_delay() {
    const auto delay = globals_.link_up_delays.find(interface_);
    if (delay != globals_.link_up_delays.end())
      output_.key("link_up_delay", delay->second.value, delay->second.origin);
  }

  void write_protocol() {
    key("version", is_v2_ ? "2" : "3", "version");
    const Duration interval = block_.duration("advert_int").value_or(1s);
    const auto version = is_v2_ ? vrrp::Version::v2 : vrrp::Version::v3;
    const Duration unit = vrrp::interval_unit(version);
    const Duration longest = vrrp::longest_interval(version);
    const Duration used =
        interval == 0s ? 1s : std::clamp((interval + unit / 2) / unit * unit, unit, longest);
    if (used != interval) {
      remarks_.warning(block_.origin("advert_int"),
                       fmt::format("advert_int becomes {}, as in keepalived, to fit VRRPv{}",
                                   to_string(used), is_v2_ ? 2 : 3));
    }
    key("advert_interval", toml_duration(used), "advert_int");

    if (block_.flag("v3_checksum_as_v2").value_or(globals_.has_v2_checksum) && !is_v2_ &&
        family_ == Family::ipv4)
      key("checksum", toml_text("rfc9568"), "v3_checksum_as_v2");

    Given<int64_t> missed = globals_.down_timer_adverts;
    if (const auto own = block_.integer("down_timer_adverts", 1, 100))
      missed = {*own, block_.origin("down_timer_adverts")};
    if (missed.value == kDownTimerAdverts || is_strict_) return;
    if (missed.value == 1) {
      remarks_.error(missed.origin,
                     "down_timer_adverts 1: one late advert would make two hosts Active; "
                     "write at least 2 on every host");
    } else {
      output_.key("missed_adverts", std::to_string(missed.value), missed.origin);
    }
  }

  void write_notification_keys(const Membership& membership) {
    const bool with_priority =
        block_.flag("notify_priority_changes")
            .value_or(membership.notifies_priority.value_or(globals_.notifies_priority));
    if (with_priority && globals_.has_fifo)
      key("fifo_priority_changes", "true", "notify_priority_changes");
    if (has_notifications(block_) || globals_.has_fifo)
      key("on_removal", toml_text(block_.has("notify_deleted") ? "removed" : "fault"),
          "notify_deleted");
  }

  void write_accept_mode() {
    const bool asks_to_accept = block_.flag("accept").value_or(false) && !(is_strict_ && is_v2_);
    if ((!block_.flag("no_accept").value_or(is_strict_ && !asks_to_accept)) || is_owner_) return;
    key("accept", "false", "no_accept");
    if (is_strict_) {
      remarks_.warning(statement_.origin,
                       "in keepalived's strict mode the addresses answer no ping or connection; "
                       "remove accept = false if they should");
    }
  }

  void write_checks(const Membership& membership) {
    CheckList checks{.group = membership.group, .own_link = interface_};
    if (!membership.group.empty() && !membership.has_weights)
      checks.weights = CheckList::Weights::of_member;
    if (is_owner_) checks.weights = CheckList::Weights::of_owner;
    for (const std::vector<Vip>* list : {&vips_.advertised, &vips_.excluded}) {
      for (const Vip& vip : *list) {
        if (vip.is_tracked) checks.needed_links.insert(vip.interface);
      }
    }
    for (const auto& [link, origin] : routing_.tracked_links) checks.needed_links.insert(link);
    tracking_.read_lists(block_, checks);
    for (const auto& [link, origin] : routing_.tracked_links) {
      if (link != interface_ || !tracks_own_link_) tracking_.track_link(link, origin, checks);
    }
    if (transport_.lacks_peers()) {
      const Origin& origin = block_.origin("unicast_fault_no_peer");
      remarks_.warning(
          origin, fmt::format("with no peer the instance stays in fault, as in keepalived; for "
                              "that it tracks an interface named {}",
                              kAbsentLink));
      tracking_.track_link(kAbsentLink, origin, checks);
    }
    output_.list("checks", checks.items);
  }

  const Statement& statement_;
  bool is_live_;
  const Globals& globals_;
  Tracking& tracking_;
  Remarks& remarks_;
  Block block_;
  bool is_strict_;
  Vips vips_;
  Transport transport_;
  Routing routing_;
  Family family_ = Family::ipv4;
  bool is_v2_ = true;
  bool is_owner_ = false;
  bool tracks_own_link_ = true;
  std::string interface_;
  Output output_;
};

}  // namespace

void note_virtual_link(const Statement& instance, const Globals& globals, Tracking& tracking) {
  Remarks unheard;
  Block block(instance, unheard);
  const Statement* statement = block.take(block.has("use_vmac") ? "use_vmac" : "use_ipvlan");
  const auto interface = block.text("interface");
  if (!statement || !interface) return;
  const std::string name = read_virtual_link(*statement).name;
  const std::string vrid = block.text("virtual_router_id").value_or("");
  tracking.add_alias(name.empty() ? globals.vmac_prefix + '.' + vrid : name, *interface);
}

std::optional<Router> convert_instance(const Statement& instance, const Membership& membership,
                                       const FileContext& context) {
  report_extra_words(instance, 2, context.remarks);
  return Instance(instance, context).convert(membership);
}

}  // namespace vx::keepalived

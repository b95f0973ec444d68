// How the daemon's parts are made, and what each is given.

#include <algorithm>
#include <functional>
#include <memory>
#include <string>

#include "api/requests.h"
#include "app/daemon/daemon.h"
#include "link/kernel_settings.h"

namespace vx {
namespace {

// The pacer's lease is at least as long as any router's lease, and long enough to cover several of
// its own renewals.
Duration pacer_lease(const config::Config& config) {
  Duration lease = 3s;
  for (const auto& router : config.routers) lease = std::max(lease, router.lease());
  return lease;
}

// If a link cannot be attached to, no router has taken charge of the previous daemon's addresses.
// Without the programs the host would answer for them.
void remove_our_addresses(Netlink& netlink, const LinkCache& links, uint32_t ifindex) {
  const Link* link = links.find(ifindex);
  if (!link) return;
  for (const LinkAddress& address : link->addresses) {
    if (address.ours) netlink.remove_address(*link, address);
  }
}

}  // namespace

Daemon::Daemon(const System& system, Process& process, HostState& host, const BpfObject& object,
               Pins& pins, const ConfigSource& source)
    : system_(system),
      process_(process),
      host_(host),
      object_(object),
      pins_(pins),
      loop_(system.clock, system.poller, std::bind_front(&Daemon::handle_lateness, this)),

      events_(loop_, process.log()),
      metrics_(loop_, system.sockets, process.make_worker(loop_),
               [this] { return stream_status(status_sources(), true); }),
      runner_(loop_, process),
      hooks_(system.clock, runner_, host.dirs.undo_log()),
      jobs_(runner_, host.dirs.run_dir()),
      drained_(system.files, host.dirs.run_dir(), host.state_dir),
      checkpoints_(system.clock, object),

      pacer_(system.netlink, system.traffic_control, system.sockets, object, host.dirs.run_dir()),
      bfd_(loop_, system.random, object, pacer_, system.bpf.open_events(object.events())),
      bypass_(system.netlink, system.traffic_control, object.programs()),
      pinger_(loop_, system.random, system.sockets),
      interfaces_(loop_, host.links, std::bind_front(&Daemon::attach_link, this)),
      leases_(loop_, system.random, system.netlink, system.sockets, host.links, interfaces_, object,
              bfd_),

      addresses_(loop_, system.netlink, host.links),
      routes_(loop_, system.routing, host.links),
      statics_(addresses_, routes_, host.links, host.dirs.undo_log()),
      announcements_(loop_),
      vips_(loop_, system.random, system.netlink, system.sockets, host.dirs.undo_log(), runner_,
            object, addresses_, announcements_),
      cloud_(loop_, runner_, host.dirs.undo_log(),
             std::bind_front(&EventStream::cloud_changed, &events_)),

      probes_(loop_, runner_, host.links, interfaces_, pinger_, system.sockets),
      checks_(loop_, host.dirs.undo_log(), probes_,
              [this](const std::string& check, const health::Result& result) {
                events_.check_changed(check, result);
                instances_.check_changed(check);
              }),

      groups_(loop_, system.random, hooks_, host.dirs.undo_log()),
      parts_(instance_parts()),
      instances_(loop_, host.links, interfaces_, checks_, drained_,
                 std::bind_front(&Daemon::make_instance, this),
                 std::bind_front(&Daemon::apply_top_level, this)),
      reloader_(instances_, source, host.dirs.saved_config(), process.make_worker(loop_)),
      drainer_(loop_, instances_, drained_),

      links_watch_(loop_, host.links.fd(),
                   [this] {
                     host_.links.update();
                     pass_on_link_changes();
                   }),
      tick_(loop_, [this] { tick(); }),
      watchdog_(loop_, [this] { report_to_service_manager(ServiceState::alive); }),
      delayed_start_(loop_, [this] { interfaces_.reconcile_soon(); }),
      is_supervised_(source.is_supervised) {
  bfd_.on_silence(std::bind_front(&InterfaceTable::bfd_fell_silent, &interfaces_));
  bfd_.on_alarm(std::bind_front(&InterfaceTable::bfd_alarm, &interfaces_));
}

std::unique_ptr<AttachedLink> Daemon::attach_link(const Link& link, config::Attach attach,
                                                  LinkReceiver& receiver) {
  UndoLog& undo_log = host_.dirs.undo_log();
  const BpfPrograms& programs = object_.programs();
  AttachedLink::Parts parts;
  parts.egress = std::make_unique<ControlEgress>(system_.clock, object_, bypass_, link.index);
  parts.attachment = std::make_unique<BpfAttachment>(
      system_.traffic_control, host_.pins, undo_log, programs, link, attach,
      [this, index = link.index] { remove_our_addresses(system_.netlink, host_.links, index); });
  parts.adverts =
      std::make_unique<AdvertIo>(loop_, system_.sockets, programs.advert_filter, link, receiver);
  parts.macs =
      std::make_unique<MacReceiver>(system_.netlink, undo_log, parts.adverts->frames(), link.index);
  parts.neighbors =
      std::make_unique<Neighborhood>(loop_, system_.netlink, system_.sockets, host_.links, object_,
                                     pinger_, parts.adverts->frames(), link.index,
                                     std::bind_front(&LinkReceiver::receive_message, &receiver));
  parts.bfd = std::make_unique<BfdEndpoints>(loop_, bfd_, system_.sockets, host_.links, link);
  return std::make_unique<AttachedLink>(link, std::move(parts));
}

InstanceParts Daemon::instance_parts() {
  const auto make_dataplane = [this](const vrrp::Settings& settings, const RouterPlace& place,
                                     TimePoint lease_end, InstanceDataplane::Listener listener) {
    return std::make_unique<InstanceDataplane>(vips_, addresses_, routes_, interfaces_, host_.links,
                                               object_, settings, place, lease_end,
                                               std::move(listener));
  };
  const auto make_cloud_role = [this](const vrrp::Settings& settings) {
    return std::make_unique<CloudRole>(loop_, system_.sockets, cloud_, settings);
  };
  return {make_dataplane, make_cloud_role, leases_};
}

std::unique_ptr<Instance> Daemon::make_instance(Interface& interface,
                                                const vrrp::Settings& settings) {
  return std::make_unique<Instance>(
      loop_, system_.random, host_.links, checkpoints_, host_.dirs.undo_log(), groups_, parts_,
      Eligibility(checks_, drained_), InstanceNotifier(system_.clock, events_, hooks_), interface,
      settings);
}

void Daemon::apply_top_level(const config::Config& config) {
  write_kernel_settings(object_, config);
  bfd_.set_lease(pacer_lease(config));
  leases_.configure(config);
  addresses_.set_count(config.address_count());
  statics_.configure(config.statics);
  jobs_.configure(config);
  metrics_.listen_on(config.metrics);
  metrics_.set_with_keepalived(config.keepalived_metrics);
  interfaces_.set_options(LinkOptions::of(config));
  groups_.set_hooks(config.group_hooks);
}

StatusSources Daemon::status_sources() const {
  return {system_.clock, object_, bfd_, interfaces_, checks_, instances_, scheduling_, warnings()};
}

// If the control socket cannot be opened, a daemon that has adopted routers keeps serving them
// without it. That is better than not serving at all.
void Daemon::open_control() {
  Requests requests{[this] { return status_sources(); }, instances_, reloader_, drainer_, events_};
  if (is_supervised_) {
    requests.restart = [this](std::unique_ptr<Connection> client) {
      restart_client_ = std::move(client);
      detach("for a restart");
    };
  }
  try {
    control_.emplace(loop_, system_.sockets.listen_control(host_.dirs.run_dir()),
                     Requests::is_complete, std::move(requests));
  } catch (const Error& error) {
    if (!object_.is_adopted()) throw;
    if (notices_.may_log("control", loop_.now()))
      log_warning("vrrp-xdp", fmt::format("serving on, with no control socket: {}", error.what()));
  }
}

}  // namespace vx

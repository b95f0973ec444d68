#include "sim/protocol/machine.h"

namespace vx::sim {
namespace {

// As in the daemon.
constexpr Duration kCheckInterval = 250ms;
constexpr Duration kPacerLease = 3s;

}  // namespace

Node::Node(Medium& medium, Machine& on, vrrp::Settings with,
           const std::optional<vrrp::Checkpoint>& checkpoint)
    : machine(on),
      settings(std::move(with)),
      alarm(medium,
            [this] {
              if (!machine.is_frozen()) router.expire(medium_.now());
            }),
      detector(machine.pools->make_detector(settings, router)),
      medium_(medium) {
  if (checkpoint) {
    router.resume(*checkpoint, detector.get(), medium.now());
  } else {
    router.start(machine.address, detector.get(), medium.now());
  }
}

void Node::reconfigure(const std::function<void(vrrp::Settings&)>& change) {
  const vrrp::Settings former = settings;
  change(settings);
  if (settings.detect != former.detect) {
    if (detector && detector->discriminator())
      machine.pools->keep_reflecting(
          medium_.now() + detect::longest_stale_probing(former, settings), former.bfd_interval);
    detector.reset();
    detector = machine.pools->make_detector(settings, router);
  }
  router.reconfigure(detector.get(), medium_.now());
}

void Node::fail_check() {
  router.leave({vrrp::State::fault, {vrrp::Reason::check_failed}, longest_handover(settings)},
               medium_.now());
}

void Node::pass_check() {
  if (router.election().is_leaving_for(vrrp::State::fault)) {
    router.stay(medium_.now());
  } else if (state() == vrrp::State::fault) {
    router.start(machine.address, detector.get(), medium_.now());
  }
}

std::optional<std::string> Node::take() {
  calls.emplace_back("take");
  holds = !refusal;
  return refusal;
}

void Node::serve_until(TimePoint lease_end) {
  calls.emplace_back("serve");
  lease_end_ = lease_end;
}

void Node::send(const vrrp::Advert& advert) {
  calls.emplace_back("send");
  sent.push_back(advert);
  const std::vector group{settings.advert_group()};
  for (const Address& to : settings.peers.empty() ? group : settings.peers) {
    medium_.send({.from = machine.address,
                  .to = to,
                  .vrrp = encode(advert, {machine.address, to, vrrp::kProtocol})});
  }
}

void Node::announce() {
  calls.emplace_back("announce");
  announcements.push_back(medium_.now());
}

void Node::report(const vrrp::Transition& transition) {
  calls.emplace_back("report");
  transitions.push_back(transition);
}

bool Node::is_protected() const {
  return detector && std::ranges::any_of(detector->sessions(), &detect::SessionReport::protects);
}

Machine::Machine(Medium& medium, const Address& own)
    : Kernel(medium, own),
      wire_(medium),
      settle_timer_(medium,
                    [this] {
                      if (!is_frozen()) settle_timer_.set(pools->settle(wire_.now()));
                    }),
      check_timer_(medium, [this] { check(); }),
      pools(std::make_unique<detect::Pools>(*this, own)) {
  check();
}

void Machine::receive(const Frame& frame) {
  if (frame.kind != Frame::Kind::vrrp) {
    receive_bfd(frame);
  } else if (is_frozen()) {
    unread_.emplace_back(frame, wire_.now());
  } else {
    read(frame, wire_.now());
  }
}

void Machine::read(const Frame& frame, TimePoint arrived) {
  for (Node& node : nodes) {
    if (vrrp::peek_vrid(frame.vrrp) != node.settings.vrid ||
        node.state() == vrrp::State::initialize)
      continue;
    node.router.receive({{frame.from, frame.to, vrrp::kProtocol}, frame.vrrp}, wire_.now(),
                        wire_.now() - arrived);
  }
}

void Machine::notify(uint32_t id) {
  if (!is_frozen()) pools->observe(id, sessions.at(id).seen, wire_.now());
}

void Machine::check() {
  if (is_frozen()) return;
  check_timer_.set(wire_.now() + kCheckInterval);
  pacer_lease_end = wire_.now() + 2 * kCheckInterval + kPacerLease;
  for (auto& [id, session] : sessions) {
    if (!session.pacer.deadline()) run(id, session.peer, session.config);
    notify(id);
  }
}

void Machine::freeze() { frozen_at_ = frozen_at_.value_or(wire_.now()); }

void Machine::restart() {
  bequeath();
  std::vector<std::pair<vrrp::Settings, std::optional<vrrp::Checkpoint>>> pasts;
  for (Node& node : nodes) {
    const vrrp::Checkpoint checkpoint = node.router.checkpoint();
    const bool lives =
        checkpoint.state == vrrp::State::active
            ? node.serves()
            : checkpoint.state == vrrp::State::backup && wire_.now() < pacer_lease_end;
    pasts.emplace_back(node.settings, lives ? std::optional(checkpoint) : std::nullopt);
    node.detector.reset();
  }
  pools = std::make_unique<detect::Pools>(*this, address);
  frozen_at_.reset();
  unread_.clear();
  auto past = pasts.begin();
  for (Node& node : nodes) {
    std::destroy_at(&node);
    std::construct_at(&node, wire_, *this, past->first, past->second);
    ++past;
  }
  end_inheritance();
  check();
}

void Machine::thaw() {
  const TimePoint now = wire_.now();
  const Duration length = now - std::exchange(frozen_at_, std::nullopt).value_or(now);
  for (Node& node : nodes) node.router.stalled(length, now);
  for (const auto& [frame, arrived] : std::exchange(unread_, {})) read(frame, arrived);
  for (Node& node : nodes) node.alarm.set(now);  // It may have rung meanwhile.
  check();
  settle_soon();
}

}  // namespace vx::sim

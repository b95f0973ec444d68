#include "proto/detect/p2mp_pool.h"

#include <utility>

namespace vx::detect {

void P2mpPool::serve(Member member, const ClientRequest& request) {
  if (!head_) inherit_head();
  servers_[member] = request;
  datapath_.settle_soon();
}

void P2mpPool::inherit_head() {
  if (const auto adopted =
          datapath_.inherit(bfd::Kind::head, vrrp::multicast_group(own_.family()), 0)) {
    const bfd::Packet& said = adopted->config.packet;
    head_id_ = adopted->id;
    head_ = said.state == bfd::State::up
                ? bfd::Head(adopted->config, adopted->read_at)
                : bfd::Head(said.my_discriminator, {said.desired_min_tx, said.detect_mult},
                            adopted->read_at);
  }
}

void P2mpPool::stop_serving(Member member) {
  if (servers_.erase(member) != 0) datapath_.settle_soon();
}

Deadline P2mpPool::settle(TimePoint now) {
  if (!servers_.empty() && (!head_ || head_->state() == bfd::State::admin_down)) {
    if (!head_) head_id_ = datapath_.allocate();
    head_.emplace(head_discriminator(own_), fastest(servers_), now);
  }
  if (!head_) return std::nullopt;
  head_->expire(now);
  if (servers_.empty()) {
    head_->disable(now);
  } else {
    head_->set_timing(fastest(servers_), now);
  }
  if (!head_->is_finished()) {
    publish_head(*head_);
    return head_->deadline();
  }
  datapath_.remove(std::exchange(head_id_, 0));
  head_.reset();
  published_.reset();
  return std::nullopt;
}

void P2mpPool::publish_head(const bfd::Head& head) {
  bfd::SessionConfig config = head.config();
  if (!servers_.empty()) config.lease_end = TimePoint::min();
  for (const auto& [member, request] : servers_) {
    config.lease_end = std::max(config.lease_end, request.lease_end);
    if (request.vrid != 0 && (config.vrid == 0 || request.vrid < config.vrid))
      config.vrid = request.vrid;
  }
  if (std::exchange(published_, config) != config)
    datapath_.run(head_id_, vrrp::multicast_group(own_.family()), config);
}

void P2mpPool::watch(Member member, const Address& head, const std::vector<Prefix>& addresses) {
  auto found = tails_.find(head);
  if (found == tails_.end()) {
    const auto adopted = datapath_.inherit(bfd::Kind::tail, head, 0);
    Watch watch{adopted ? adopted->id : datapath_.allocate(), bfd::Tail(head_discriminator(head))};
    if (adopted) watch.machine.observe(adopted->seen);
    datapath_.run(watch.id, head, watch.machine.config());
    found = tails_.emplace(head, std::move(watch)).first;
  }
  std::vector<Address>& sources = found->second.members[member];
  for (const Address& source : std::exchange(sources, {})) {
    if (std::ranges::count(addresses, source, &Prefix::address) == 0)
      datapath_.accept_source(found->second.id, source, false);
  }
  for (const Prefix& prefix : addresses) {
    if (prefix.address == head) continue;  // The address owner.
    sources.push_back(prefix.address);
    datapath_.accept_source(found->second.id, prefix.address, true);
  }
}

void P2mpPool::stop_watching(Member member, const Address& head) {
  Watch& watch = tails_.at(head);
  for (const Address& source : watch.members.at(member))
    datapath_.accept_source(watch.id, source, false);
  watch.members.erase(member);
  if (!watch.members.empty()) return;
  datapath_.remove(watch.id);
  tails_.erase(head);
}

// Only silence is a failure (RFC 8562 section 5.11). A head that sends Down or AdminDown is alive.
void P2mpPool::observe(uint32_t id, const bfd::Observation& seen, TimePoint now) {
  for (auto& [head, watch] : tails_) {
    if (watch.id != id) continue;
    const bfd::Event event = watch.machine.observe(seen);
    if (event == bfd::Event::up) {
      for (const auto& [member, sources] : watch.members) member->active_recovered(head);
    } else if (event == bfd::Event::timeout) {
      const vrrp::Loss loss =
          silence_of(head, "multipoint BFD packet", watch.machine.timing(), seen, now);
      for (const auto& [member, sources] : watch.members) member->active_lost(loss);
    }
  }
}

void P2mpPool::report_tampering(uint32_t id, TimePoint now) const {
  if (id == head_id_) report_repair(servers_, "head", now);
  for (const auto& [head, watch] : tails_) {
    if (watch.id == id) report_repair(watch.members, "tail", now);
  }
}

}  // namespace vx::detect

#include "detect/p2mp_pool.h"

#include <utility>

namespace vx::detect {

void P2mpPool::serve(Member member, const Wish& wish) {
  if (!head_) inherit_head();
  servers_[member] = wish;
  datapath_.settle_soon();
}

void P2mpPool::inherit_head() {
  if (const auto legacy =
          datapath_.inherit(bfd::Kind::head, vrrp::multicast_group(own_.family()), 0)) {
    const bfd::Packet& said = legacy->orders.packet;
    head_id_ = legacy->id;
    head_ = said.state == bfd::State::up
                ? bfd::Head(legacy->orders, legacy->read_at)
                : bfd::Head(said.my_discriminator, {said.desired_min_tx, said.detect_mult},
                            legacy->read_at);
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
  bfd::Orders orders = head.orders();
  if (!servers_.empty()) orders.lease_end = TimePoint::min();
  for (const auto& [member, wish] : servers_) {
    orders.lease_end = std::max(orders.lease_end, wish.lease_end);
    if (wish.vrid != 0 && (orders.vrid == 0 || wish.vrid < orders.vrid)) orders.vrid = wish.vrid;
  }
  if (std::exchange(published_, orders) != orders)
    datapath_.run(head_id_, vrrp::multicast_group(own_.family()), orders);
}

void P2mpPool::watch(Member member, const Address& head, const std::vector<Prefix>& addresses) {
  auto found = tails_.find(head);
  if (found == tails_.end()) {
    const auto legacy = datapath_.inherit(bfd::Kind::tail, head, 0);
    Watch watch{legacy ? legacy->id : datapath_.allocate(), bfd::Tail(head_discriminator(head))};
    if (legacy) watch.machine.observe(legacy->seen);
    datapath_.run(watch.id, head, watch.machine.orders());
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

// Only silence is a failure (RFC 8562 section 5.11). A head that says Down or AdminDown is alive.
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

#include "link/bfd/pacer.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

#include "link/attach/tc_filter.h"
#include "sys/log.h"
#include "vrrp_xdp/token.h"

namespace vx {
namespace {

constexpr TokenBucket kShape{
    .bytes_per_second = 1s / Duration(VX_TOKEN_NS_PER_BYTE),
    .burst = VX_TOKEN_MAX_BYTES + 128,  // The shaper drops what exceeds its bucket.
    .queue = 4 * VX_TOKEN_MAX_BYTES,
    .overhead = -VX_TOKEN_FREE_BYTES};

}  // namespace

Pacer::Pacer(Netlink& netlink, TrafficControl& tc, Sockets& sockets, const BpfObject& object,
             std::filesystem::path run_dir)
    : netlink_(netlink),
      tc_(tc),
      sockets_(sockets),
      object_(object),
      run_dir_(std::move(run_dir)),
      lease_end_(time_from_kernel(object.pacer().get(0).value_or(vx_pacer{}).lease_end_ns)),
      generation_(object.laps().get(0).value_or(vx_laps{}).generation) {
  if (const auto running = object.is_adopted() ? find_pair() : std::nullopt) {
    shaper_ifindex_ = running->shaper.index;
    return;
  }
  try {
    repair();
  } catch (const Error&) {
    remove();
    throw;
  }
}

bool Pacer::repair() {
  const auto found = find_pair();
  const Pair pair = found ? *found : make_pair();
  if (std::exchange(shaper_ifindex_, pair.shaper.index) != pair.shaper.index || !socket_) {
    socket_ = sockets_.open_frames(shaper_ifindex_);
    renew(lease_end_);
  }
  if (!set_up(pair)) return false;
  object_.laps().set(0, {.generation = generation_});  // So that the next token is taken at once.
  return true;
}

std::optional<Pacer::Pair> Pacer::find_pair() const {
  const auto shaper = netlink_.query_link(kShaperName);
  const auto program = netlink_.query_link(kProgramName);
  const auto fits = [](const Link& link) {
    return link.kind == "veth" && link.mtu == VX_TOKEN_MAX_BYTES;
  };
  if (!shaper || !program || !fits(*shaper) || !fits(*program)) return std::nullopt;
  return Pair{*shaper, *program};
}

Pacer::Pair Pacer::make_pair() {
  const auto stale = netlink_.query_link(kShaperName);
  if (shaper_ifindex_ == 0 && stale && stale->kind == "veth") shaper_ifindex_ = stale->index;
  remove();
  netlink_.add_veth_pair(kShaperName, kProgramName, VX_TOKEN_MAX_BYTES);
  if (auto pair = find_pair()) return *pair;
  throw Error(fmt::format("interface {} has gone", kShaperName));
}

bool Pacer::set_up(const Pair& pair) {
  const uint32_t index = pair.program.index;
  const TcPoint ingress{index, Direction::ingress};
  const BpfPrograms& programs = object_.programs();
  // The shaper of an earlier release may have another shape.
  bool broken = tc_.ensure_shaper(pair.shaper.index, kShape, !has_set_shape_);
  has_set_shape_ = true;
  const std::vector<TcFilter> filters = our_filters(tc_, ingress);
  if (std::ranges::count(filters, programs.tc_pacer.id, &TcFilter::program_id) == 0) {
    broken |= filters.empty();
    tc_.ensure_ingress_qdisc(index, "clsact");
    attach_our_filter(tc_, ingress, programs.tc_pacer);
  }
  if (pair.program.xdp_program_id != programs.xdp_token.id) {
    broken |= pair.program.xdp_program_id == 0;
    tc_.force_xdp(index, programs.xdp_token);
  }
  // Bring the program's end up first. The shaper's end then has carrier when it comes up, and so
  // starts its qdisc at once.
  if (!pair.program.up) netlink_.bring_up(pair.program, "");
  if (!pair.shaper.up || pair.shaper.alias != run_dir_) netlink_.bring_up(pair.shaper, run_dir_);
  return broken || !pair.program.up || !pair.shaper.up;
}

void Pacer::remove() {
  try {
    socket_.reset();
    if (shaper_ifindex_ != 0) netlink_.delete_link(std::exchange(shaper_ifindex_, 0));
  } catch (const std::exception& error) {
    log_warning(kShaperName, error.what());
  }
}

void Pacer::renew(TimePoint lease_end) {
  lease_end_ = lease_end;
  object_.pacer().set(0, {to_kernel(lease_end), shaper_ifindex_});
}

void Pacer::send_token() {
  const vx_token token{VX_TOKEN_MAGIC, ++generation_, htons(ETH_P_IP)};
  Bytes frame(VX_TOKEN_MIN_BYTES);
  std::memcpy(frame.data(), &token, sizeof(token));
  if (socket_) socket_->send(frame);  // If it is lost, is_running() will say so.
}

bool Pacer::is_running(TimePoint now) const {
  const auto state = object_.laps().get(0);
  return state && now < time_from_kernel(state->last_ns) + Duration(VX_TOKEN_LOST_NS);
}

}  // namespace vx

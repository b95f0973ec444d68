#include "offload/pacer.h"

#include <arpa/inet.h>
#include <linux/if_ether.h>

#include <cstring>

#include "net/veth.h"
#include "offload/attach.h"
#include "os/log.h"
#include "vrrp_xdp/token.h"

namespace vx::offload {
namespace {

constexpr int kBytesPerSecond = 1s / Duration(VX_TOKEN_NS_PER_BYTE);
constexpr int kBurst = VX_TOKEN_MAX_BYTES + 128;  // The shaper drops what exceeds its bucket.
constexpr int kQueue = 4 * VX_TOKEN_MAX_BYTES;

}  // namespace

Pacer::Pacer(net::Netlink& netlink, const Object& object, std::filesystem::path run_dir)
    : netlink_(netlink),
      object_(object),
      run_dir_(std::move(run_dir)),
      lease_end_(time_from_kernel(object.pacer().get(0).value_or(vx_pacer{}).lease_end_ns)),
      generation_(object.laps().get(0).value_or(vx_laps{}).generation) {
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
    socket_.emplace(shaper_ifindex_);
    renew(lease_end_);
  }
  if (!equip(pair)) return false;
  object_.laps().set(0, {.generation = generation_});  // So that the next token is taken at once.
  return true;
}

std::optional<Pacer::Pair> Pacer::find_pair() const {
  const auto shaper = net::query_link(netlink_, kShaperName);
  const auto program = net::query_link(netlink_, kProgramName);
  const auto fits = [](const net::Link& link) {
    return link.kind == "veth" && link.mtu == VX_TOKEN_MAX_BYTES;
  };
  if (!shaper || !program || !fits(*shaper) || !fits(*program)) return std::nullopt;
  return Pair{*shaper, *program};
}

Pacer::Pair Pacer::make_pair() {
  const auto stale = net::query_link(netlink_, kShaperName);
  if (shaper_ifindex_ == 0 && stale && stale->kind == "veth") shaper_ifindex_ = stale->index;
  remove();
  net::add_veth_pair(netlink_, kShaperName, kProgramName, VX_TOKEN_MAX_BYTES);
  if (auto pair = find_pair()) return *pair;
  throw Error(fmt::format("interface {} has gone", kShaperName));
}

bool Pacer::equip(const Pair& pair) {
  const uint32_t index = pair.program.index;
  constexpr auto kIngress = net::Direction::ingress;
  bool broken = net::ensure_shaper(netlink_, pair.shaper.index, kBytesPerSecond, kBurst, kQueue);
  if (!find_filter(netlink_, index, kIngress, object_.tc_pacer())) {
    broken |= our_filters(netlink_, index, kIngress).empty();
    net::ensure_ingress_qdisc(netlink_, index, "clsact");
    attach_filter(netlink_, index, kIngress, object_.tc_pacer());
  }
  if (pair.program.xdp_program_id != program_info(object_.xdp_token()).id) {
    broken |= pair.program.xdp_program_id == 0;
    force_xdp(index, object_.xdp_token());
  }
  // The program's end first: an end that has carrier when it is raised starts its qdisc at once.
  if (!pair.program.up) net::bring_up(netlink_, pair.program);
  if (!pair.shaper.up || pair.shaper.alias != run_dir_)
    net::bring_up(netlink_, pair.shaper, run_dir_);
  return broken || !pair.program.up || !pair.shaper.up;
}

void Pacer::remove() {
  try {
    socket_.reset();
    if (shaper_ifindex_ != 0) net::delete_link(netlink_, std::exchange(shaper_ifindex_, 0));
  } catch (const std::exception& error) {
    log_warning(kShaperName, error.what());
  }
}

void Pacer::renew(TimePoint lease_end) {
  lease_end_ = lease_end;
  object_.pacer().set(0, {to_kernel(lease_end), shaper_ifindex_});
}

void Pacer::kick() {
  const vx_token token{VX_TOKEN_MAGIC, ++generation_, htons(ETH_P_IP)};
  Bytes frame(VX_TOKEN_MIN_BYTES);
  std::memcpy(frame.data(), &token, sizeof(token));
  if (socket_) socket_->send(frame);  // If it is lost, is_running() will say so.
}

bool Pacer::is_running(TimePoint now) const {
  const auto state = object_.laps().get(0);
  return state && now < time_from_kernel(state->last_ns) + Duration(VX_TOKEN_LOST_NS);
}

}  // namespace vx::offload

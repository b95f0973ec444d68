#include "state/maps/checkpoint_store.h"

#include <algorithm>

#include "state/maps/router_key.h"

namespace vx {
namespace {

vx_peer save_peer(const std::optional<vrrp::Candidate>& peer) {
  if (!peer) return {};
  return {to_kernel(peer->address), peer->priority,
          static_cast<uint32_t>(to_microseconds(peer->interval))};
}

std::optional<vrrp::Candidate> load_peer(const vx_peer& peer) {
  if (peer.priority == 0) return std::nullopt;
  return vrrp::Candidate{from_kernel(peer.address), static_cast<uint8_t>(peer.priority),
                         peer.interval_us * 1us};
}

vx_transition save_transition(const TransitionRecord* record) {
  if (!record) return {};
  const auto& [from, to, cause] = record->transition;
  vx_transition saved{
      .wall_time_ns = record->time.time_since_epoch() / 1ns,
      .detected_wall_time_ns = record->detected_at.value_or(WallTime{}).time_since_epoch() / 1ns,
      .skew_ns = static_cast<uint64_t>(cause.skew / 1ns),
      .silence_ns = cause.silence.value_or(-1ns).count(),
      .takeover_ns = record->takeover.value_or(-1ns).count(),
      .from = static_cast<uint16_t>(from),
      .to = static_cast<uint16_t>(to),
      .reason = static_cast<uint32_t>(cause.reason)};
  cause.detail.copy(std::data(saved.detail), sizeof(saved.detail) - 1);
  return saved;
}

// A later release may have written a reason that this one does not know.
std::optional<TransitionRecord> load_transition(const vx_transition& saved) {
  if (saved.wall_time_ns == 0 || std::max(saved.from, saved.to) >= vrrp::kStates ||
      saved.reason >= vrrp::kReasons)
    return std::nullopt;
  const char* detail = std::data(saved.detail);
  TransitionRecord record{{static_cast<vrrp::State>(saved.from),
                           static_cast<vrrp::State>(saved.to),
                           {.reason = static_cast<vrrp::Reason>(saved.reason),
                            .detail = {detail, strnlen(detail, sizeof(saved.detail))},
                            .skew = Duration(saved.skew_ns)}},
                          WallTime(Duration(saved.wall_time_ns))};
  if (saved.detected_wall_time_ns != 0)
    record.detected_at = WallTime(Duration(saved.detected_wall_time_ns));
  if (saved.silence_ns >= 0) record.transition.cause.silence = Duration(saved.silence_ns);
  if (saved.takeover_ns >= 0) record.takeover = Duration(saved.takeover_ns);
  return record;
}

}  // namespace

bool CheckpointStore::erase_if_expired() const {
  if (to_kernel(clock_.now()) < object_.pacer().get(0).value_or(vx_pacer{}).lease_end_ns)
    return false;
  for (const vx_router_key& key : object_.records().keys()) object_.records().erase(key);
  return true;
}

// A takeover opens the gate before it writes the checkpoint. So the gate, and not the checkpoint,
// decides whether the router is Active.
std::optional<RestoredState> CheckpointStore::restore(const vrrp::Settings& router,
                                                      uint32_t ifindex) const {
  const vx_router_key key = key_of(router, ifindex);
  const auto record = object_.records().get(key);
  const auto gate = object_.routers().get(key);
  if (!record || !gate) return std::nullopt;
  const auto recorded = static_cast<vrrp::State>(record->state);
  const TimePoint lease_end = time_from_kernel(gate->lease_end_ns);
  const bool serves = clock_.now() < lease_end;
  const bool carries_on =
      recorded == vrrp::State::backup || (recorded == vrrp::State::active && serves);
  if (!carries_on) return std::nullopt;

  RestoredState found{
      .checkpoint = {.state = serves ? vrrp::State::active : vrrp::State::backup,
                     .primary = from_kernel(record->source),
                     .active = load_peer(record->active),
                     .best_backup = load_peer(record->best_backup),
                     .checksum = record->checksum == 0 ? vrrp::ChecksumForm::rfc9568
                                                       : vrrp::ChecksumForm::pseudo_header,
                     .transitions = record->transitions,
                     .reflects_until = time_from_kernel(record->reflects_until_ns),
                     .is_quiet = record->quiet != 0},
      .lease_end = serves ? lease_end : TimePoint{},
      .last_transition = load_transition(record->last_transition),
      .was_interrupted =
          recorded == vrrp::State::backup ? gate->lease_end_ns != 0 : record->hooks_held != 0};
  if (record->active_reflector != 0) found.checkpoint.active_reflector = record->active_reflector;
  return found;
}

void CheckpointWriter::write(const vrrp::Checkpoint& checkpoint,
                             const TransitionRecord* last_transition) {
  if (written_ == checkpoint) return;
  map_.set(key_, {.transitions = checkpoint.transitions,
                  .reflects_until_ns = to_kernel(checkpoint.reflects_until),
                  .source = to_kernel(checkpoint.primary),
                  .active = save_peer(checkpoint.active),
                  .best_backup = save_peer(checkpoint.best_backup),
                  .active_reflector = checkpoint.active_reflector.value_or(0),
                  .state = static_cast<uint16_t>(checkpoint.state),
                  .checksum = static_cast<uint16_t>(checkpoint.checksum),
                  .last_transition = save_transition(last_transition),
                  .quiet = checkpoint.is_quiet,
                  .hooks_held = checkpoint.holds_hooks});
  written_ = checkpoint;
}

}  // namespace vx

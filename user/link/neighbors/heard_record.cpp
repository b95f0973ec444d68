#include "link/neighbors/heard_record.h"

#include <bit>
#include <span>

#include "sys/log.h"

namespace vx {

HeardRecord::HeardRecord(const BpfObject& object, uint32_t ifindex)
    : object_(object), ifindex_(ifindex) {
  object_.own_heard().set(ifindex_, {});
}

HeardRecord::~HeardRecord() {
  try {
    stop_listening();
  } catch (const std::exception& error) {
    log_warning("neighbours", error.what());
  }
  object_.own_heard().erase(ifindex_);
}

void HeardRecord::listen(Deadline deaf_since) {
  object_.own_listening().set(ifindex_, {to_kernel(deaf_since.value_or(TimePoint{}))});
  set_counted(true);
}

void HeardRecord::stop_listening() {
  if (!is_counted_) return;
  object_.own_listening().erase(ifindex_);
  set_counted(false);
}

void HeardRecord::set_counted(bool is_counted) {
  if (is_counted == is_counted_) return;
  const uint32_t count = object_.own_listeners().get(0).value_or(vx_listeners{}).count;
  object_.own_listeners().set(0, {is_counted ? count + 1 : std::max(count, 1U) - 1});
  is_counted_ = is_counted;
}

std::optional<HeardRecord::Frame> HeardRecord::last_frame() const {
  const auto heard = object_.own_heard().get(ifindex_);
  if (!heard || heard->last_ns == 0) return std::nullopt;
  return Frame{time_from_kernel(heard->last_ns), std::bit_cast<Mac>(heard->sender)};
}

// Only the slots that lie wholly between the two times count.
std::optional<bool> HeardRecord::served_a_client(TimePoint from, TimePoint to,
                                                 TimePoint now) const {
  constexpr uint64_t kRemembered = uint64_t{VX_CLIENT_WORDS - 1} * VX_CLIENT_SLOTS_IN_A_WORD;
  const auto slot_of = [](TimePoint time) { return to_kernel(time) >> VX_CLIENT_SLOT_SHIFT; };
  if (from < TimePoint{} || to <= from || to > now) return std::nullopt;
  const uint64_t first = slot_of(from) + 1;
  const uint64_t end = slot_of(to);
  const auto heard = object_.own_heard().get(ifindex_);
  if (!heard || first >= end || first + kRemembered < slot_of(now)) return std::nullopt;
  for (uint64_t slot = first; slot < end; slot++) {
    const uint64_t number = slot / VX_CLIENT_SLOTS_IN_A_WORD;
    const uint64_t word = std::span(heard->client_slots)[number % VX_CLIENT_WORDS];
    const bool is_current = word >> 32 == static_cast<uint32_t>(number);
    if (is_current && (word >> (slot % VX_CLIENT_SLOTS_IN_A_WORD) & 1) != 0) return true;
  }
  return false;
}

}  // namespace vx

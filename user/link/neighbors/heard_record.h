// One link's entries in the maps of bpf/hearing.h.
#pragma once

#include <optional>

#include "state/maps/bpf_object.h"

namespace vx {

class HeardRecord : Immovable {
 public:
  struct Frame {
    TimePoint at;
    Mac sender{};
  };

  HeardRecord(const BpfObject& object, uint32_t ifindex);
  ~HeardRecord();

  /// Has the kernel note every frame for this host. With `deaf_since`, it also keeps the stack from
  /// resolving neighbours from a virtual address until such a frame has come.
  void listen(Deadline deaf_since = std::nullopt);
  void stop_listening();
  std::optional<Frame> last_frame() const;

  /// Whether a client was served between the two times. The kernel remembers about four seconds, in
  /// steps of a millisecond. Returns nothing if that cannot tell.
  std::optional<bool> served_a_client(TimePoint from, TimePoint to, TimePoint now) const;

 private:
  void set_counted(bool is_counted);

  const BpfObject& object_;
  uint32_t ifindex_;
  bool is_counted_ = false;
};

}  // namespace vx

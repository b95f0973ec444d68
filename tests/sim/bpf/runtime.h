// Runs the real BPF programs on one simulated host: their maps, timers and packets.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "proto/base/bytes.h"
#include "sim/bpf/host_abi.h"
#include "sim/system/world.h"
#include "sys/bpf.h"

namespace vx::sim {

class BpfRuntime;
struct LoadedObject;

/// The contents of one map. Keys are in the order of their bytes, so a walk is repeatable.
struct MapStore {
  /// The kernel's side of a `struct bpf_timer`.
  struct Timer {
    std::optional<Agenda::Timer> alarm;
    LoadedObject* object = nullptr;  // Of the program that set the callback.
    void* callback = nullptr;
  };
  struct Entry {
    std::vector<uint64_t> value;  // In words, for their alignment.
    std::unique_ptr<Timer> timer;
  };

  MapStore(std::string map_name, const MapShape& map_shape);

  Entry* find(const void* key);
  /// Makes the entry if need be.
  Entry& write(const void* key, const void* value);

  std::string name;
  MapShape shape;
  std::map<std::string, Entry, std::less<>> entries;
  std::set<uint32_t> ring;  // Only for `events`.
};

/// What one daemon has loaded. Like all of a simulated kernel, it is never freed.
struct LoadedObject {
  std::vector<std::shared_ptr<MapStore>> maps;  // In the order of vx_host_maps.
  std::array<uint8_t, VX_HOST_GLOBALS_SIZE> globals{};
};

const vx_host_program* find_program(std::string_view name);

struct LoadedProgram {
  uint32_t id = 0;
  const vx_host_program* code = nullptr;
  LoadedObject* object = nullptr;
};

/// A frame as the programs see it.
class BpfPacket : public vx_host_packet, Immovable {
 public:
  BpfPacket(ByteView frame, uint32_t on_ifindex);

  ByteView bytes() const { return ByteView(buffer_).subspan(kHeadroom, len); }
  std::span<uint8_t> bytes() { return std::span(buffer_).subspan(kHeadroom, len); }
  bool resize(uint32_t length);

  uint32_t redirect_to = 0;

 private:
  static constexpr size_t kHeadroom = 2;  // Aligns the IP header.

  alignas(8) std::array<uint8_t, 1536> buffer_;
};

class BpfRuntime : Immovable {
 public:
  explicit BpfRuntime(World& in) : world(in) {}

  /// Returns the program's verdict.
  int run(const LoadedProgram& program, BpfPacket& packet);

  /// CLOCK_BOOTTIME, which alone runs at the host's own rate.
  Duration uptime() const { return kBootTime + (world.now() - booted_at) * clock_percent / 100; }

  static constexpr Duration kBootTime = 2h;

  World& world;
  TimePoint booted_at = world.now();
  int64_t clock_percent = 100;
  bool is_on = true;
  /// The frame is only the simulator's way of looking, so the host must not count it as heard.
  bool is_being_probed = false;
  bool refuses_timers = false;  // As Linux 6.18 does in some VMs.
  int events_lost_percent = 0;
  bool has_had_event = false;  // Even one that was lost. A verdict may have opened a gate.
  std::function<void(uint32_t ifindex, ByteView frame)> transmit;
  std::function<void()> on_event;
};

}  // namespace vx::sim

#include "sim/bpf/runtime.h"

#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>
#include <string_view>
#include <utility>

namespace vx::sim {
namespace {

/// What the helpers act on. A program can start another, by sending a packet.
struct Running {
  BpfRuntime* runtime = nullptr;
  LoadedObject* object = nullptr;
  BpfPacket* packet = nullptr;
};

Running& running() {
  static Running current;
  return current;
}

MapStore& store_of(void* definition) {
  static const bool numbered = [] {
    for (size_t i = 0; vx_host_maps[i].name; i++)
      *static_cast<size_t*>(vx_host_maps[i].definition) = i;
    return true;
  }();
  return *running().object->maps[numbered ? *static_cast<size_t*>(definition) : 0];
}

// The kernel too keeps a pointer in the bytes of a `struct bpf_timer`.
MapStore::Timer*& timer_in(bpf_timer* timer) { return *reinterpret_cast<MapStore::Timer**>(timer); }

uint32_t sum_of_words(const void* data, size_t size) {
  uint32_t sum = 0;
  for (const uint16_t word : std::span(static_cast<const uint16_t*>(data), size / 2)) sum += word;
  return sum;
}

uint16_t fold(uint32_t sum) {
  while (sum > UINT16_MAX) sum = (sum & UINT16_MAX) + (sum >> 16U);
  return static_cast<uint16_t>(sum);
}

}  // namespace

const vx_host_program* find_program(std::string_view name) {
  const vx_host_program* code = &vx_host_programs[0];
  while (code->name != name) code++;
  return code;
}

MapStore::MapStore(std::string map_name, const MapShape& map_shape)
    : name(std::move(map_name)), shape(map_shape) {
  const uint32_t zero = 0;
  if (shape.type == BPF_MAP_TYPE_ARRAY || shape.type == BPF_MAP_TYPE_PERCPU_ARRAY)
    write(&zero, Bytes(shape.value_size).data());
}

MapStore::Entry* MapStore::find(const void* key) {
  const auto found = entries.find(std::string_view(static_cast<const char*>(key), shape.key_size));
  return found == entries.end() ? nullptr : &found->second;
}

MapStore::Entry& MapStore::write(const void* key, const void* value) {
  Entry* found = find(key);
  Entry& entry =
      found ? *found : entries[std::string(static_cast<const char*>(key), shape.key_size)];
  entry.timer.reset();
  entry.value.resize((shape.value_size + 7) / 8);
  std::memcpy(entry.value.data(), value, shape.value_size);
  return entry;
}

// NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): `resize` clears what is used
BpfPacket::BpfPacket(ByteView frame, uint32_t on_ifindex)
    : vx_host_packet{.ifindex = on_ifindex, .ingress_ifindex = on_ifindex} {
  data = reinterpret_cast<uintptr_t>(&buffer_[kHeadroom]);
  len = static_cast<uint32_t>(frame.size());
  data_end = data + len;
  std::ranges::copy(frame, bytes().begin());
  protocol = htons(get16(frame, offsetof(ethhdr, h_proto)));
}

bool BpfPacket::resize(uint32_t length) {
  if (length > buffer_.size() - kHeadroom) return false;
  const uint32_t former = std::exchange(len, length);
  data_end = data + len;
  if (length > former) std::ranges::fill(bytes().subspan(former), 0);
  return true;
}

int BpfRuntime::run(const LoadedProgram& program, BpfPacket& packet) {
  static const vx_host_program* const kPacer = find_program("vrrp_pacer");
  static LoadedObject* loaded = nullptr;
  if (program.code == kPacer && loaded != program.object) {
    if (loaded) vx_host_save_globals(loaded->globals.data());
    loaded = program.object;
    vx_host_load_globals(loaded->globals.data());
  }
  const Running outer = std::exchange(running(), {this, program.object, &packet});
  const int verdict = program.code->entry(&packet);
  running() = outer;
  return verdict;
}

extern "C" {

void* bpf_map_lookup_elem(void* map, const void* key) {
  MapStore& store = store_of(map);
  if (running().runtime->is_being_probed && store.name == "own_heard") return nullptr;
  MapStore::Entry* entry = store.find(key);
  return entry ? entry->value.data() : nullptr;
}

long bpf_map_update_elem(void* map, const void* key, const void* value, __u64 /*flags*/) {
  store_of(map).write(key, value);
  return 0;
}

long bpf_ringbuf_output(void* ring, void* data, __u64 /*size*/, __u64 /*flags*/) {
  BpfRuntime& runtime = *running().runtime;
  runtime.has_had_event = true;
  if (runtime.world.chance(runtime.events_lost_percent)) return -ENOSPC;
  store_of(ring).ring.insert(*static_cast<uint32_t*>(data));
  runtime.on_event();
  return 0;
}

long bpf_timer_init(bpf_timer* timer, void* map, __u64 /*flags*/) {
  BpfRuntime* runtime = running().runtime;
  if (runtime->refuses_timers) return -ENOMEM;
  for (auto& [key, entry] : store_of(map).entries) {
    if (static_cast<void*>(entry.value.data()) != timer) continue;
    entry.timer = std::make_unique<MapStore::Timer>();
    timer_in(timer) = entry.timer.get();
    entry.timer->alarm.emplace(runtime->world, [runtime, map, id = key.data(), timer] {
      if (!runtime->is_on) return;
      const MapStore::Timer& fired = *timer_in(timer);
      const Running outer = std::exchange(running(), {runtime, fired.object});
      reinterpret_cast<int (*)(void*, const void*, void*)>(fired.callback)(map, id, timer);
      running() = outer;
    });
    return 0;
  }
  return -EINVAL;
}

long bpf_timer_set_callback(bpf_timer* timer, void* callback) {
  MapStore::Timer* found = timer_in(timer);
  if (!found) return -EINVAL;
  found->object = running().object;
  found->callback = callback;
  return 0;
}

long bpf_timer_start(bpf_timer* timer, __u64 nanoseconds, __u64 /*flags*/) {
  MapStore::Timer* found = timer_in(timer);
  if (!found || !found->alarm) return -EINVAL;
  found->alarm->set(running().runtime->world.now() + Duration(nanoseconds));
  return 0;
}

__u64 bpf_ktime_get_ns() {
  return static_cast<__u64>(running().runtime->world.now().time_since_epoch().count());
}

__u64 bpf_ktime_get_boot_ns() { return static_cast<__u64>(running().runtime->uptime().count()); }

__u32 bpf_get_prandom_u32() {
  return static_cast<__u32>(running().runtime->world.between(0, UINT32_MAX));
}

long bpf_loop(__u32 count, void* callback, void* context, __u64 /*flags*/) {
  const auto body = reinterpret_cast<long (*)(__u64, void*)>(callback);
  __u32 done = 0;
  while (done < count) {
    if (body(done++, context) != 0) break;
  }
  return done;
}

long bpf_skb_load_bytes(const vx_host_packet* packet, __u32 offset, void* to, __u32 size) {
  if (uint64_t{offset} + size > packet->len) {
    std::memset(to, 0, size);
    return -EFAULT;
  }
  std::memcpy(to, &static_cast<const BpfPacket*>(packet)->bytes()[offset], size);
  return 0;
}

long bpf_skb_store_bytes(vx_host_packet* packet, __u32 offset, const void* from, __u32 size,
                         __u64 /*flags*/) {
  if (uint64_t{offset} + size > packet->len) return -EFAULT;
  std::memcpy(&static_cast<BpfPacket*>(packet)->bytes()[offset], from, size);
  return 0;
}

long bpf_skb_change_tail(vx_host_packet* packet, __u32 length, __u64 /*flags*/) {
  return static_cast<BpfPacket*>(packet)->resize(length) ? 0 : -EINVAL;
}

__s64 bpf_csum_diff(const void* from, __u32 from_size, const void* to, __u32 to_size, __u32 seed) {
  const auto removed = static_cast<uint16_t>(~fold(sum_of_words(from, from_size)));
  return seed + removed + sum_of_words(to, to_size);
}

long bpf_l4_csum_replace(vx_host_packet* packet, __u32 offset, __u64 /*from*/, __u64 change,
                         __u64 /*flags*/) {
  uint16_t checksum = 0;
  if (const long error = bpf_skb_load_bytes(packet, offset, &checksum, sizeof(checksum)))
    return error;
  const auto sum = static_cast<uint16_t>(~checksum);
  checksum = static_cast<uint16_t>(~fold(sum + static_cast<uint32_t>(change)));
  return bpf_skb_store_bytes(packet, offset, &checksum, sizeof(checksum), 0);
}

long bpf_redirect(__u32 ifindex, __u64 /*flags*/) {
  running().packet->redirect_to = ifindex;
  return TC_ACT_REDIRECT;
}

long bpf_clone_redirect(vx_host_packet* packet, __u32 ifindex, __u64 /*flags*/) {
  running().runtime->transmit(ifindex, static_cast<BpfPacket*>(packet)->bytes());
  return 0;
}

}  // extern "C"

}  // namespace vx::sim

#include "state/maps/migration.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <span>
#include <string_view>

#include "state/maps/map.h"
#include "vrrp_xdp/map_list.h"

namespace vx {
namespace {

constexpr uint64_t kOldestLayout = 2;

// Maps that were added after the oldest layout was released. They start empty if they are not
// pinned.
constexpr std::array<std::string_view, 10> kLaterMaps{
    "egress",  "sequences", "probe_numbers", "renewals", "leases",
    "clients", "promises",  "quorums",       "votes",    "renewing"};

bool can_be_copied(const MapShape& former, const MapShape& wanted) {
  return former.key_size == wanted.key_size && former.value_size <= wanted.value_size &&
         former.type == wanted.type;
}

std::optional<std::string> check_layout(const MapsByName& pins, const MapShape& wanted,
                                        uint64_t namespace_cookie) {
  const auto found = pins.find("layout");
  const auto layout = found != pins.end() && found->second->shape() == wanted
                          ? Map<uint32_t, vx_layout>(*found->second).get(0)
                          : std::nullopt;
  if (!layout) return "they carry no version";
  if (layout->version < kOldestLayout || layout->version > VX_LAYOUT_VERSION) {
    return fmt::format("their layout is version {}, and this release has {}", layout->version,
                       int{VX_LAYOUT_VERSION});
  }
  if (layout->namespace_cookie != namespace_cookie)
    return "they belong to another network namespace";
  return std::nullopt;
}

// A copied entry of `watches` has no timer until the next packet, and it misses the packets that
// the old program receives meanwhile. Clearing its deadline makes the BPF program treat that like a
// pause of this host, and give the peer one more whole detection time.
void restart_detection(std::span<uint8_t> value) {
  vx_watch watch{};
  std::memcpy(&watch, value.data(), sizeof(watch));
  watch.deadline_ns = watch.excused_ns = 0;
  std::memcpy(value.data(), &watch, sizeof(watch));
}

}  // namespace

std::vector<std::string> pinned_map_names() {
#define VX_NAME(name, ...) #name,
  std::vector<std::string> names{VX_MAPS(VX_NAME) "events"};
#undef VX_NAME
  std::erase_if(names, [](const std::string& name) { return name.starts_with("own_"); });
  return names;
}

PinnedMaps find_pinned_maps(Bpf& bpf, const std::filesystem::path& pin_dir,
                            uint64_t namespace_cookie) {
  MapsByName pins;
  for (const std::string& name : pinned_map_names()) {
    if (auto map = bpf.open_map(pin_dir / name)) pins.emplace(name, std::move(map));
  }
  if (pins.empty()) return {};
  const std::map<std::string, MapShape> shapes = bpf.map_shapes();
  if (auto refusal = check_layout(pins, shapes.at("layout"), namespace_cookie))
    return {.refusal = std::move(refusal)};

  PinnedMaps pinned;
  for (const std::string& name : pinned_map_names()) {
    const auto found = pins.find(name);
    if (found != pins.end() && found->second->shape() == shapes.at(name)) {
      pinned.reusable.insert(*found);
    } else if (found != pins.end() && can_be_copied(found->second->shape(), shapes.at(name))) {
      pinned.outdated.insert(*found);
    } else if (std::ranges::count(kLaterMaps, name) == 0) {
      return {.refusal = fmt::format("{} is missing or misshapen", name)};
    }
  }
  return pinned;
}

void migrate_map(const std::string& name, const BpfMap& former, BpfMap& map) {
  const MapShape from = former.shape();
  // The `events` ring is not copied. It holds only hints, and the controller reads the maps anyway.
  if (from.key_size == 0) return;
  const size_t size = map.shape().value_size;
  const size_t copies = former.values_per_key();
  Bytes key(from.key_size);
  Bytes old_values(copies * from.value_size);
  Bytes values(copies * size);
  // The bound ends the walk of a map that the kernel keeps changing.
  for (size_t count = 0;
       count < from.max_entries && former.next_key(count == 0 ? nullptr : key.data(), key.data());
       count++) {
    if (!former.lookup(key.data(), old_values.data())) continue;
    for (size_t i = 0; i < copies; i++)
      std::memcpy(&values[i * size], &old_values[i * from.value_size], from.value_size);
    if (name == "watches") restart_detection(values);
    if (const int code = map.update(key.data(), values.data(), false))
      throw system_error("copy the pinned map " + name, code);
  }
}

}  // namespace vx

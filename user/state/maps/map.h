// Typed access to BPF maps, and conversions to and from their layouts.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "proto/base/address.h"
#include "proto/base/time.h"
#include "sys/bpf.h"
#include "sys/error.h"
#include "vrrp_xdp/maps.h"

namespace vx {

inline vx_address to_kernel(const Address& address) {
  return std::bit_cast<vx_address>(address.mapped());
}
inline vx_mac to_kernel(const Mac& mac) { return std::bit_cast<vx_mac>(mac); }
inline uint64_t to_kernel(TimePoint time) {
  return static_cast<uint64_t>(time.time_since_epoch().count());
}

inline TimePoint time_from_kernel(uint64_t nanoseconds) { return TimePoint(Duration(nanoseconds)); }
inline Address from_kernel(const vx_address& address) {
  const ByteView bytes(address.bytes);
  const Address ipv4(bytes.last(address_size(Family::ipv4)));
  return std::ranges::equal(ipv4.mapped(), bytes) ? ipv4 : Address(bytes);
}

/// A typed view of a map that someone else owns.
template <typename Key, typename Value>
class Map {
 public:
  explicit Map(BpfMap& map) : map_(&map) {}

  std::optional<Value> get(const Key& key) const {
    std::optional<Value> value(std::in_place);
    if (!map_->lookup(&key, &*value)) value.reset();
    return value;
  }

  void set(const Key& key, const Value& value) const {
    constexpr bool kInPlace = requires(Value v) { v.lock; };
    if (const int code = map_->update(&key, &value, kInPlace))
      throw system_error("write to a BPF map", code);
  }

  void erase(const Key& key) const { map_->erase(&key); }

  /// Returns at most `limit` keys. The limit also ends the walk of a map that the kernel keeps
  /// changing.
  std::vector<Key> keys(size_t limit = SIZE_MAX) const {
    std::vector<Key> keys;
    Key next{};
    while (keys.size() < limit && map_->next_key(keys.empty() ? nullptr : &keys.back(), &next)) {
      keys.push_back(next);
    }
    return keys;
  }

  /// Reads a whole hash map, with many entries in each system call.
  std::vector<std::pair<Key, Value>> entries() const {
    std::vector<std::pair<Key, Value>> entries;
    map_->for_each([&](const void* key, const void* value) {
      auto& entry = entries.emplace_back();
      std::memcpy(&entry.first, key, sizeof(Key));
      std::memcpy(&entry.second, value, sizeof(Value));
    });
    return entries;
  }

 private:
  BpfMap* map_;
};

/// A map that only the controller writes. It remembers what it wrote.
template <typename Key, typename Value>
class AuditedMap {
 public:
  explicit AuditedMap(Map<Key, Value> map) : map_(map) {}

  void set(const Key& key, const Value& value) {
    map_.set(key, value);
    written_[key] = value;
  }

  void erase(const Key& key) {
    if (written_.erase(key) != 0) map_.erase(key);
  }

  /// What was written, or null.
  const Value* find(const Key& key) const {
    const auto found = written_.find(key);
    return found == written_.end() ? nullptr : &found->second;
  }
  const auto& written() const { return written_; }

  /// Undoes whatever anyone else did to the map. Returns the keys concerned.
  std::vector<Key> audit() const {
    std::vector<Key> repaired;
    size_t intact = 0;
    for (const auto& [key, value] : map_.entries()) {
      if (const Value* written = find(key)) {
        intact += bytes_of(value) == bytes_of(*written);
      } else {
        map_.erase(key);
        repaired.push_back(key);
      }
    }
    if (intact == written_.size()) return repaired;
    for (const auto& [key, value] : written_) {
      const auto found = map_.get(key);
      if (found && bytes_of(*found) == bytes_of(value)) continue;
      map_.set(key, value);
      repaired.push_back(key);
    }
    return repaired;
  }

 private:
  template <typename T>
  static auto bytes_of(const T& object) {
    static_assert(std::has_unique_object_representations_v<T>);
    return std::bit_cast<std::array<uint8_t, sizeof(T)>>(object);
  }
  struct ByBytes {
    bool operator()(const Key& a, const Key& b) const { return bytes_of(a) < bytes_of(b); }
  };

  Map<Key, Value> map_;
  std::map<Key, Value, ByBytes> written_;
};

}  // namespace vx

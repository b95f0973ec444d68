// Byte buffers and big-endian fields.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace vx {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

template <typename... Numbers>
constexpr std::array<uint8_t, sizeof...(Numbers)> octets(Numbers... numbers) {
  return {static_cast<uint8_t>(numbers)...};
}

inline uint16_t get16(ByteView bytes, size_t offset) {
  return static_cast<uint16_t>(bytes[offset] << 8 | bytes[offset + 1]);
}

inline uint32_t get32(ByteView bytes, size_t offset) {
  return uint32_t{get16(bytes, offset)} << 16 | get16(bytes, offset + 2);
}

inline uint64_t get64(ByteView bytes, size_t offset) {
  return uint64_t{get32(bytes, offset)} << 32 | get32(bytes, offset + 4);
}

inline void set16(Bytes& bytes, size_t offset, uint16_t value) {
  bytes[offset] = static_cast<uint8_t>(value >> 8);
  bytes[offset + 1] = static_cast<uint8_t>(value);
}

inline void append16(Bytes& bytes, uint16_t value) {
  bytes.push_back(static_cast<uint8_t>(value >> 8));
  bytes.push_back(static_cast<uint8_t>(value));
}

inline void append32(Bytes& bytes, uint32_t value) {
  append16(bytes, static_cast<uint16_t>(value >> 16));
  append16(bytes, static_cast<uint16_t>(value));
}

inline void append64(Bytes& bytes, uint64_t value) {
  append32(bytes, static_cast<uint32_t>(value >> 32));
  append32(bytes, static_cast<uint32_t>(value));
}

inline void append(Bytes& bytes, ByteView more) {
  for (const uint8_t byte : more) bytes.push_back(byte);
}

}  // namespace vx

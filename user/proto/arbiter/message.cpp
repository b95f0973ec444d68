#include "proto/arbiter/message.h"

#include <sodium.h>

#include <algorithm>

#include "proto/auth/signature.h"

namespace vx::arbiter {
namespace {

constexpr uint32_t kMessageMagic = 0x56584152;  // "VXAR"
constexpr size_t kKeyIdOffset = 5;
constexpr size_t kMacSize = 16;
constexpr size_t kLongestLabel = 64;

class FieldWriter {
 public:
  void field(bool value) { bytes.push_back(value ? 1 : 0); }
  void field(uint8_t value) { bytes.push_back(value); }
  void field(Verdict value) { bytes.push_back(static_cast<uint8_t>(value)); }
  void field(uint32_t value) { append32(bytes, value); }
  void field(uint64_t value) { append64(bytes, value); }
  void field(Duration value) { append64(bytes, static_cast<uint64_t>(value.count())); }
  void field(const Address& address) {
    bytes.push_back(static_cast<uint8_t>(address.family()));
    append(bytes, address.bytes());
  }
  void field(const std::string& text) {
    list(Bytes(text.begin(), text.begin() + std::min<ptrdiff_t>(std::ssize(text), kLongestLabel)),
         kLongestLabel);
  }
  template <typename Item>
  void list(const std::vector<Item>& items, size_t /*most*/) {
    bytes.push_back(static_cast<uint8_t>(items.size()));
    for (const Item& item : items) field(item);
  }
  /// Returns the value, if there is one to write.
  template <typename Value>
  const Value* optional(const std::optional<Value>& value) {
    field(value.has_value());
    return value ? &*value : nullptr;
  }

  Bytes bytes;
};

/// After a field that is cut short or out of range, `is_good` is false and the values mean nothing.
class FieldReader {
 public:
  explicit FieldReader(ByteView bytes) : rest_(bytes) {}

  void field(bool& value) { value = take(1)[0] != 0; }
  void field(uint8_t& value) { value = take(1)[0]; }
  void field(Verdict& value) {
    const uint8_t number = take(1)[0];
    is_good &= number <= static_cast<uint8_t>(Verdict::full);
    if (is_good) value = static_cast<Verdict>(number);
  }
  void field(uint32_t& value) { value = get32(take(4), 0); }
  // The limit leaves room to add to an epoch or a time.
  void field(uint64_t& value) {
    value = get64(take(8), 0);
    is_good &= value >> 62U == 0;
  }
  void field(Duration& value) {
    uint64_t count = 0;
    field(count);
    value = Duration(is_good ? count : 0);
  }
  void field(Address& address) {
    const uint8_t family = take(1)[0];
    is_good &= family == 4 || family == 6;
    address = Address(take(family == 4 ? 4 : 16));
    is_good &= address.is_unicast();
  }
  void field(std::string& text) {
    Bytes bytes;
    list(bytes, kLongestLabel);
    text.assign(bytes.begin(), bytes.end());
  }
  template <typename Item>
  void list(std::vector<Item>& items, size_t most) {
    const size_t count = take(1)[0];
    is_good &= count <= most;
    items.resize(is_good ? count : 0);
    for (Item& item : items) field(item);
  }
  template <typename Value>
  Value* optional(std::optional<Value>& value) {
    return take(1)[0] != 0 ? &value.emplace() : nullptr;
  }

  bool is_good = true;

 private:
  ByteView take(size_t size) {
    static constexpr std::array<uint8_t, 16> kZeros{};
    is_good &= size <= rest_.size();
    if (!is_good) return ByteView(kZeros).first(size);
    const ByteView taken = rest_.first(size);
    rest_ = rest_.subspan(size);
    return taken;
  }

  ByteView rest_;
};

template <typename Given, typename Wanted>
constexpr bool kIs = std::is_same_v<std::remove_const_t<Given>, Wanted>;

void contender_fields(auto& io, auto& contender) {
  io.field(contender.router);
  io.field(contender.priority);
  io.field(contender.serves);
  io.field(contender.is_ready);
  io.field(contender.is_invited);
}

// One list of the fields serves both directions. Bytes after them are for later releases.
template <typename Body>
void body_fields(auto& io, Body& body) {
  if constexpr (kIs<Body, Open>) {
    io.field(body.lease);
  } else if constexpr (kIs<Body, Opened>) {
    io.field(body.voter_time);
  } else if constexpr (kIs<Body, Request>) {
    io.field(body.tag);
    io.field(body.wants);
    io.field(body.has_left);
    io.field(body.since);
    io.field(body.epoch);
    contender_fields(io, body.from);
    io.field(body.vrid);
    io.field(body.label);
    io.list(body.names, kMostNames);
    io.list(body.members, kMostMembers);
    io.field(body.members_age);
    io.list(body.heard, kMostMembers);
  } else if constexpr (kIs<Body, Reply>) {
    io.field(body.tag);
    io.field(body.verdict);
    io.field(body.epoch);
    io.field(body.is_own_epoch);
    if (auto* holder = io.optional(body.holder)) io.field(*holder);
    io.field(body.wait);
    io.list(body.members, kMostMembers);
  } else {
    io.field(body.tag);
    if (auto* contender = io.optional(body.contender)) contender_fields(io, *contender);
  }
}

void message_fields(auto& io, auto& message) {
  io.field(message.client);
  io.field(message.voter);
  io.field(message.stamp);
  std::visit([&](auto& body) { body_fields(io, body); }, message.body);
}

bool is_a_set(const std::vector<Address>& addresses) {
  return std::ranges::adjacent_find(addresses, std::greater_equal()) == addresses.end();
}

bool makes_sense(const Message& message) {
  if (const auto* open = std::get_if<Open>(&message.body))
    return open->lease >= kShortestLease && open->lease <= kLongestLease;
  if (const auto* request = std::get_if<Request>(&message.body))
    return is_a_set(request->members) && !(request->wants && request->names.empty());
  const auto* reply = std::get_if<Reply>(&message.body);
  return !reply || is_a_set(reply->members);
}

}  // namespace

const auth::Key* find_key(const std::optional<auth::Settings>& keys, uint8_t id) {
  return keys && id != 0 ? keys->find(id) : nullptr;
}

const auth::Key* signing_key(const std::optional<auth::Settings>& keys) {
  return keys && keys->signs() ? keys->find(keys->active_key) : nullptr;
}

// The magic number is signed too, so the signature is worth nothing in another protocol.
Bytes encode(const Message& message, const auth::Key* key) {
  FieldWriter out;
  out.field(kMessageMagic);
  append(out.bytes, octets(message.body.index(), key ? key->id : 0));
  message_fields(out, message);
  if (key) {
    const auth::Sha256 mac = auth::hmac(key->secret, {out.bytes});
    append(out.bytes, ByteView(mac).first(kMacSize));
  }
  return std::move(out.bytes);
}

std::variant<Verified<Message>, Refusal> decode_message(ByteView bytes,
                                                        const std::optional<auth::Settings>& keys) {
  if (bytes.size() <= kKeyIdOffset + kMacSize || get32(bytes, 0) != kMessageMagic)
    return Refusal::malformed;
  Verified<Message> found{.key_id = bytes[kKeyIdOffset]};
  if (const auth::Key* key = find_key(keys, found.key_id)) {
    const ByteView claimed = bytes.last(kMacSize);
    bytes = bytes.first(bytes.size() - kMacSize);
    if (sodium_memcmp(auth::hmac(key->secret, {bytes}).data(), claimed.data(), kMacSize) != 0)
      return Refusal::not_authentic;
  } else if (found.key_id != 0 || (keys && keys->enforces())) {
    return Refusal::not_authentic;
  }

  static const std::array<decltype(Message::body), 5> kBodies{Open{}, Opened{}, Request{}, Reply{},
                                                              Reminder{}};
  if (bytes[4] >= kBodies.size()) return Refusal::malformed;
  found.content.body = kBodies.at(bytes[4]);
  FieldReader in(bytes.subspan(kKeyIdOffset + 1));
  message_fields(in, found.content);
  if (!in.is_good || !makes_sense(found.content)) return Refusal::malformed;
  return found;
}

}  // namespace vx::arbiter

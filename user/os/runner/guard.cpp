#include "os/runner/guard.h"

namespace vx::os {

Bytes pack(const Strings& strings) {
  Bytes message;
  for (const std::string& text : strings) {
    append32(message, static_cast<uint32_t>(text.size()));
    message.insert(message.end(), text.begin(), text.end());
  }
  return message;
}

Strings unpack(ByteView message) {
  Strings strings;
  while (!message.empty()) {
    if (message.size() < sizeof(uint32_t)) return {};
    const uint32_t size = get32(message, 0);
    message = message.subspan(sizeof(uint32_t));
    if (size > message.size()) return {};
    strings.emplace_back(message.begin(), message.begin() + size);
    message = message.subspan(size);
  }
  return strings;
}

}  // namespace vx::os

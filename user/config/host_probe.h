// What a configuration asks of the host while it is read. A missing interface, program or user is
// only a warning.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "config/text_file.h"

namespace vx::config {

enum class Need : uint8_t { interface, program, user, group };

struct KeyFile {
  std::optional<std::string> text;
  /// If there is no text: the cause and the fix, worded to follow the file's name. Without a
  /// problem, the key is left empty and that is no error.
  std::string problem;
};

struct HostProbe {
  using Has = std::function<bool(Need, const std::string&)>;

  // NOLINTNEXTLINE(google-explicit-constructor): most callers have no more than this to offer
  HostProbe(bool (*ask)(Need, const std::string&)) : has(ask) {}
  explicit HostProbe(Has ask) : has(std::move(ask)) {}

  Has has;
  /// If this is not set, no key file is read.
  std::function<KeyFile(const std::string& path)> read_key;
  /// Names a file or directory through which someone other than root can change the program.
  std::function<std::optional<std::string>(const std::string& program)> who_can_change;
  /// Reads what `include` names. If this is not set, nothing can be included.
  std::function<std::vector<File>(const std::string& pattern)> read_files;
  /// Why an included file is no safe place for a key.
  std::function<std::optional<std::string>(const std::string& path)> why_exposed;
  /// Unless [defaults] names a detector, there is none, because the peers may run keepalived.
  bool is_for_keepalived = false;
  /// The text is Config::text, from which the keys have been removed.
  bool is_saved_copy = false;
};

inline bool has_everything(Need /*need*/, const std::string& /*name*/) { return true; }

}  // namespace vx::config

// What an `http` check sends, and what it makes of the response.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "proto/base/address.h"

namespace vx::health {

struct HttpTarget {
  static constexpr size_t kLongestUrl = 2048;

  Socket server;
  std::string authority;  // For the Host header.
  std::string path;

  /// Reads "http://ADDRESS[:PORT][/PATH]". The only name that it knows is localhost.
  static std::optional<HttpTarget> parse(std::string_view url);
  bool operator==(const HttpTarget&) const = default;

  std::string request() const;
};

/// The status code of the response that starts with `text`. It is 0 if that is not HTTP, and
/// nothing if more text is needed.
std::optional<int> parse_http_status(std::string_view text);

/// As in Kubernetes' probes, a redirection passes and is not followed.
constexpr bool is_passing_status(int status) { return status >= 200 && status < 400; }

}  // namespace vx::health

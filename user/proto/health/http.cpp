#include "proto/health/http.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace vx::health {

std::optional<HttpTarget> HttpTarget::parse(std::string_view url) {
  constexpr std::string_view kScheme = "http://";
  const auto is_visible = [](char character) { return character > ' ' && character < 0x7f; };
  if (!url.starts_with(kScheme) || url.size() > kLongestUrl ||
      !std::ranges::all_of(url, is_visible))
    return std::nullopt;
  url = url.substr(0, url.find('#')).substr(kScheme.size());
  const std::string authority(url.substr(0, url.find_first_of("/?")));
  const std::string_view path = url.substr(authority.size());
  auto server = Socket::parse(authority);
  if (!server) server = Socket::parse(authority + ":80");
  if (!server) return std::nullopt;
  return HttpTarget{*server, authority,
                    fmt::format("{}{}", path.starts_with('/') ? "" : "/", path)};
}

std::string HttpTarget::request() const {
  return fmt::format(
      "GET {} HTTP/1.1\r\nHost: {}\r\nUser-Agent: vrrp-xdp\r\nAccept: */*\r\n"
      "Connection: close\r\n\r\n",
      path, authority);
}

// RFC 9112 section 4. An interim response, with a code from 100 to 199, is skipped.
std::optional<int> parse_http_status(std::string_view text) {
  constexpr std::string_view kVersion = "HTTP/1.";
  constexpr size_t kCodeOffset = kVersion.size() + 2;
  for (;;) {
    if (!kVersion.starts_with(text.substr(0, kVersion.size()))) return 0;
    if (text.size() < kCodeOffset + 3) return std::nullopt;
    int status = 0;
    const std::string_view code = text.substr(kCodeOffset, 3);
    std::from_chars(code.begin(), code.end(), status);
    if (status < 100) return 0;
    if (status >= 200) return status;
    const size_t end = text.find("\r\n\r\n");
    if (end == std::string_view::npos) return std::nullopt;
    text.remove_prefix(end + 4);
  }
}

}  // namespace vx::health

#include "config/text_file.h"

#include <iconv.h>

#include <array>
#include <cerrno>
#include <fstream>

namespace vx::config {
namespace {

constexpr size_t kMebibyte = 1 << 20;
constexpr size_t kLargestFile = 16 * kMebibyte;
constexpr size_t kMostDotsInLine = 2048;  // Twice what 255 IPv4 addresses need.

using namespace std::string_view_literals;

// Without a byte-order mark, UTF-16 is recognised by the zero byte next to a first character that
// is ASCII.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  if (bytes.size() < 2 || (bytes[0] == 0) == (bytes[1] == 0)) return nullptr;
  return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
}

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  std::string text(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t unread = bytes.size();
  size_t room = text.size();
  iconv(converter, &in, &unread, &out, &room);
  iconv_close(converter);
  text.resize(text.size() - room);
  return unread == 0 ? std::optional(std::move(text)) : std::nullopt;
}

// A lone carriage return ends a line only in a file with no line feeds, as from classic Mac OS.
void unify_line_ends(std::string& text) {
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  size_t kept = 0;
  for (const char character : text) {
    while (character == '\n' && kept != 0 && text[kept - 1] == '\r') kept--;
    text[kept++] = character;
  }
  text.resize(kept);
}

}  // namespace

std::optional<std::string> decode_text(std::string bytes, Diagnostics& diagnostics) {
  if (const char* encoding = wide_encoding(bytes)) {
    auto text = to_utf8(std::move(bytes), encoding);
    if (!text) {
      diagnostics.error(
          0,
          fmt::format("the file starts as {} does, but is not that; save it as UTF-8", encoding));
      return std::nullopt;
    }
    bytes = std::move(*text);
  }
  if (bytes.find('\0') != std::string::npos) {
    diagnostics.error(0, "the file has NUL bytes, as binary files do; save it as UTF-8 text");
    return std::nullopt;
  }
  constexpr std::string_view kMark = "\ufeff";
  size_t start = 0;
  while (std::string_view(bytes).substr(start).starts_with(kMark)) start += kMark.size();
  bytes.erase(0, start);
  if (bytes.ends_with('\x1a')) bytes.pop_back();  // MS-DOS's end of file.
  unify_line_ends(bytes);
  return bytes;
}

std::optional<std::string> read_text_file(const std::filesystem::path& path,
                                          Diagnostics& diagnostics) {
  std::ifstream file(path, std::ios::binary);
  std::string text;
  std::array<char, 8192> chunk{};
  while (file && text.size() <= kLargestFile) {
    file.read(chunk.data(), chunk.size());
    text.append(chunk.data(), static_cast<size_t>(file.gcount()));
  }
  if (text.size() > kLargestFile) {
    diagnostics.error(
        0, fmt::format("the file is larger than the limit of {} MiB", kLargestFile / kMebibyte));
  } else if (!file.eof()) {
    diagnostics.error(0, fmt::format("cannot read it: {}; check the path and its permissions",
                                     std::generic_category().message(errno)));
  } else {
    return decode_text(std::move(text), diagnostics);
  }
  return std::nullopt;
}

bool is_safe_to_parse(std::string_view text, Diagnostics& diagnostics) {
  uint32_t line = 1;
  size_t dots = 0;
  for (const char character : text) {
    if (character == '\n') {
      line++;
      dots = 0;
    } else if (character == '.' && ++dots > kMostDotsInLine) {
      diagnostics.error(line,
                        fmt::format("the line has more than {} dots; split it", kMostDotsInLine));
      return false;
    }
  }
  return true;
}

}  // namespace vx::config

// iconv(3) from UTF-16 and UTF-32 to UTF-8, which is all that reading a configuration needs.
// glibc's own would load a module of the host's, which was built for another glibc or is missing.

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace {

struct WideEncoding {
  std::string_view name;
  size_t unit_size;
  bool is_big_endian;

  std::optional<char32_t> take_unit(std::string_view& bytes) const {
    if (bytes.size() < unit_size) return std::nullopt;
    char32_t unit = 0;
    for (size_t i = 0; i < unit_size; i++)
      unit = unit << 8 | static_cast<uint8_t>(bytes[is_big_endian ? i : unit_size - 1 - i]);
    bytes.remove_prefix(unit_size);
    return unit;
  }

  // RFC 2781, section 2.2.
  std::optional<char32_t> take_character(std::string_view& bytes) const {
    const auto first = take_unit(bytes);
    if (!first || *first > 0x10ffff) return std::nullopt;
    if (*first < 0xd800 || *first > 0xdfff) return first;
    if (unit_size != 2 || *first > 0xdbff) return std::nullopt;
    const auto second = take_unit(bytes);
    if (!second || *second < 0xdc00 || *second > 0xdfff) return std::nullopt;
    return 0x10000 + ((*first & 0x3ff) << 10 | (*second & 0x3ff));
  }
};

constexpr std::array<WideEncoding, 4> kWideEncodings{
    {{"UTF-16LE", 2, false}, {"UTF-16BE", 2, true}, {"UTF-32LE", 4, false}, {"UTF-32BE", 4, true}}};

// RFC 3629, section 3.
std::string as_utf8(char32_t character) {
  if (character < 0x80) return {static_cast<char>(character)};
  std::string bytes;
  char32_t first_limit = 0x40;  // Each byte that follows takes one bit from the first.
  for (; character >= first_limit; character >>= 6, first_limit >>= 1)
    bytes.insert(bytes.begin(), static_cast<char>(0x80 | (character & 0x3f)));
  return static_cast<char>((0x100 - 2 * first_limit) | character) + bytes;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved
iconv_t iconv_open(const char* to, const char* from) {
  const auto* found = std::ranges::find(kWideEncodings, from, &WideEncoding::name);
  if (std::string_view(to) == "UTF-8" && found != kWideEncodings.end())
    return const_cast<WideEncoding*>(found);
  errno = EINVAL;
  return reinterpret_cast<iconv_t>(-1);  // NOLINT(performance-no-int-to-ptr): POSIX asks for it
}

size_t iconv(iconv_t converter, char** in, size_t* unread, char** out, size_t* room) {
  while (*unread > 0) {
    std::string_view rest(*in, *unread);
    const auto character = static_cast<const WideEncoding*>(converter)->take_character(rest);
    const std::string bytes = as_utf8(character.value_or(0));
    if (!character || bytes.size() > *room) {
      errno = character ? E2BIG : EILSEQ;
      return SIZE_MAX;
    }
    *out = std::ranges::copy(bytes, *out).out;
    *room -= bytes.size();
    *in += *unread - rest.size();
    *unread = rest.size();
  }
  return 0;
}

int iconv_close(iconv_t /*converter*/) { return 0; }
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

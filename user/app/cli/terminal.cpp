#include "app/cli/terminal.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>

namespace vx::cli {
namespace {

constexpr std::string_view kReset = "\x1b[0m";
constexpr size_t kPaintSize = std::string_view("\x1b[31m").size() + kReset.size();

bool wants_colour() {
  const auto variable = [](const char* name) {
    const char* value = secure_getenv(name);
    return std::string_view(value ? value : "");
  };
  return isatty(STDOUT_FILENO) == 1 && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
}

size_t width_of(std::string_view cell) {
  const auto starts_character = [](unsigned char byte) { return (byte & 0xc0U) != 0x80; };
  return static_cast<size_t>(std::ranges::count_if(cell, starts_character)) -
         (cell.ends_with(kReset) ? kPaintSize : 0);
}

}  // namespace

std::string paint(std::string_view text, Tone tone) {
  static const bool kColour = wants_colour();
  constexpr std::array kCodes{0, 32, 33, 31};
  if (!kColour || tone == Tone::plain) return std::string(text);
  return fmt::format("\x1b[{}m{}{}", kCodes.at(static_cast<size_t>(tone)), text, kReset);
}

Tone tone_of_state(std::string_view state) {
  if (state == "active" || state == "up" || state == "passing" || state == "attached")
    return Tone::good;
  if (state == "fault" || state == "failing") return Tone::bad;
  constexpr std::array kDoubtful{"down", "drained", "pending", "elected", "attaching"};
  return std::ranges::count(kDoubtful, state) != 0 ? Tone::doubtful : Tone::plain;
}

void keep_output_private() {
  struct stat status{};
  if (fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode))
    fchmod(STDOUT_FILENO, S_IRUSR | S_IWUSR);
}

std::optional<size_t> screen_height() {
  constexpr size_t kUsualHeight = 24;
  winsize size{};
  if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0) return std::nullopt;
  return size.ws_row == 0 ? kUsualHeight : size.ws_row;
}

std::string render(const Table& table) {
  std::vector<size_t> widths;
  for (const auto& row : table) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); i++) widths[i] = std::max(widths[i], width_of(row[i]));
  }
  std::string text;
  for (const auto& row : table) {
    for (size_t i = 0; i + 1 < row.size(); i++)
      text += row[i] + std::string(widths[i] - width_of(row[i]) + 2, ' ');
    text += row.back() + '\n';
  }
  return text;
}

}  // namespace vx::cli

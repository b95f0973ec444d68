// Time points, durations and deadlines. The protocol code never reads the clock; the current time
// is passed to it.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace vx {

using namespace std::chrono_literals;

/// On CLOCK_MONOTONIC, the clock of the BPF programs.
using TimePoint = std::chrono::steady_clock::time_point;
using Duration = std::chrono::nanoseconds;
using Centiseconds = std::chrono::duration<int64_t, std::centi>;
using Deadline = std::optional<TimePoint>;

inline Deadline earliest(Deadline a, Deadline b) { return !a || (b && *b < *a) ? b : a; }
inline bool is_due(Deadline deadline, TimePoint now) { return deadline && *deadline <= now; }

inline int64_t to_microseconds(Duration duration) { return duration / 1us; }

/// Reads "250us", "3.3ms", "1s", "2m" or "1h". Nothing if malformed or over a year.
std::optional<Duration> parse_duration(std::string_view text);

/// At most four digits, in a form that parse_duration reads.
std::string to_string(Duration duration);

}  // namespace vx

#include "os/runner/probes.h"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <string>
#include <string_view>
#include <vector>

#include "os/process/processes.h"
#include "os/socket/socket.h"
#include "proto/base/text.h"

namespace vx::os {
namespace {

using health::Result;

constexpr size_t kLongestProcessName = 15;

// A failure shows when the file is read.
void write_initial_value(const std::string& path, const std::string& value, bool overwrites) {
  constexpr int kFlags = O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
  const Fd file(open(path.c_str(), kFlags | (overwrites ? O_TRUNC : O_EXCL), 0644));
  if (file) std::ignore = write(file.get(), (value + '\n').data(), value.size() + 1);
}

// The words are the path, and in a check's first run perhaps a value and "overwrite".
Result probe_file(const std::vector<std::string>& words, bool optional) {
  const std::string& path = words.front();
  if (words.size() > 1) write_initial_value(path, words[1], words.size() > 2);
  const Fd file(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
  if (!file && errno == ENOENT) return {optional, path + " does not exist"};
  if (!file) return {false, system_error("read " + path, errno).what()};
  std::array<char, 64> start{};
  const ssize_t size = std::max<ssize_t>(read(file.get(), start.data(), start.size()), 0);
  std::string_view text = trim({start.data(), static_cast<size_t>(size)});
  if (text.starts_with('+')) text.remove_prefix(1);
  int32_t number = 0;
  const std::errc error = std::from_chars(text.begin(), text.end(), number).ec;
  if (error == std::errc::invalid_argument) return {true, path + " exists"};
  if (error != std::errc{}) number = text.starts_with('-') ? INT32_MIN : INT32_MAX;
  return {number == 0, fmt::format("{} holds {}", path, number), number};
}

// Servers such as nginx overwrite their arguments with a title. So if no arguments are wanted, a
// match of the process name is enough.
bool matches(const ProcessInfo& process, const std::vector<std::string>& wanted) {
  const std::string& program = wanted.front();
  const bool by_name = process.name == program.substr(0, kLongestProcessName);
  if (by_name && wanted.size() == 1 && program.size() < kLongestProcessName) return true;
  const std::vector<std::string> words = process.arguments();
  if (words.size() < wanted.size() ||
      !std::equal(wanted.begin() + 1, wanted.end(), words.begin() + 1))
    return false;
  return by_name || words.front() == program || words.front().ends_with('/' + program);
}

Result probe_process(const std::vector<std::string>& wanted, uint32_t quorum, uint32_t most) {
  const auto count = std::ranges::count_if(
      living_processes(), [&](const ProcessInfo& process) { return matches(process, wanted); });
  if (count == 0) return {quorum == 0, wanted.front() + " is not running"};
  if (count > most)
    return {false,
            fmt::format("{} of {} running, and at most {} allowed", count, wanted.front(), most)};
  return {count >= quorum, fmt::format("{} of {} running{}", count, wanted.front(),
                                       quorum <= 1 ? "" : fmt::format(", and {} needed", quorum))};
}

Result probe_tcp(const std::string& target) {
  const Socket peer = Socket::parse(target).value_or(Socket{});
  const Fd client(socket(socket_family(peer.address.family()), SOCK_STREAM | SOCK_CLOEXEC, 0));
  SocketAddress address(peer.address, 0, peer.port);
  if (client && connect(client.get(), address.get(), address.size()) == 0)
    return {true, "connected to " + target};
  return {false, system_error("connect to " + target, errno).what()};
}

}  // namespace

Result probe(const Job& job) {
  if (job.kind == health::Kind::file) return probe_file(job.words, job.optional);
  if (job.kind == health::Kind::tcp) return probe_tcp(job.words.front());
  return probe_process(job.words, job.quorum, job.quorum_max);
}

}  // namespace vx::os

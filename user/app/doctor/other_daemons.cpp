// Finds other daemons in this network namespace that use VRRP or BFD.

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <map>
#include <set>
#include <sstream>
#include <string>
#include <vector>

#include "app/doctor/finding.h"
#include "os/process/processes.h"
#include "proto/base/text.h"
#include "proto/bfd/packet.h"

namespace vx::doctor {
namespace {

namespace fs = std::filesystem;

using Sockets = std::map<std::string, std::string>;  // "socket:[INODE]" to what it is for.

constexpr const char* kOurLock = "holds vrrp-xdp's lock";

/// Adds to `found` each socket in /proc/net/`table` whose `column` ends with one of the keys of
/// `uses`.
void find_sockets(const std::string& table, size_t column, size_t inode_column,
                  const std::map<std::string, const char*>& uses, Sockets& found) {
  std::ifstream file("/proc/thread-self/net/" + table);
  for (std::string line; std::getline(file, line);) {
    std::istringstream stream(line);
    const std::vector<std::string> columns(std::istream_iterator<std::string>{stream}, {});
    for (const auto& [ending, use] : uses) {
      if (columns.size() > std::max(column, inode_column) && columns[column].ends_with(ending))
        found[fmt::format("socket:[{}]", columns[inode_column])] = use;
    }
  }
}

// For a raw socket, /proc shows the protocol in place of the port.
Sockets find_sockets() {
  const auto port = [](unsigned number) { return fmt::format(":{:04X}", number); };
  Sockets found;
  for (const std::string version : {"", "6"}) {
    find_sockets("raw" + version, 1, 9, {{port(vrrp::kProtocol), "speaks VRRP"}}, found);
    find_sockets("udp" + version, 1, 9,
                 {{port(bfd::kPort), "listens for BFD on UDP port 3784"},
                  {port(bfd::kMultihopPort), "listens for BFD on UDP port 4784"},
                  {port(bfd::kSbfdPort), "listens for S-BFD on UDP port 7784"}},
                 found);
  }
  find_sockets("unix", 7, 6, {{"@vrrp-xdp", kOurLock}}, found);
  return found;
}

/// Removes the process's sockets from `sockets`, and returns what they are used for.
std::set<std::string> uses_by(const os::ProcessInfo& process, Sockets& sockets) {
  std::set<std::string> uses;
  std::error_code gone;
  for (fs::directory_iterator entry(process.directory / "fd", gone); !gone && entry != end(entry);
       entry.increment(gone)) {
    std::error_code closed;
    if (const auto socket = sockets.extract(fs::read_symlink(*entry, closed)))
      uses.insert(socket.mapped());
  }
  return uses;
}

Finding rival(const std::string& who, const std::string& use) {
  return {Grade::warning, "daemons",
          fmt::format(
              "{} {}; {}", who, use,
              use.ends_with("VRRP")
                  ? "stop it, or give it other VRIDs and addresses than vrrp-xdp has"
                  : "it and vrrp-xdp cannot both have a session between the same two addresses")};
}

}  // namespace

void examine_other_daemons(Findings& findings) {
  const size_t before = findings.size();
  Sockets sockets = find_sockets();
  for (const os::ProcessInfo& process : os::living_processes()) {
    if (sockets.empty()) break;
    const std::set<std::string> uses = uses_by(process, sockets);
    const std::string who = fmt::format("{} (process {})", one_line(process.name),
                                        process.directory.filename().string());
    if (uses.contains(kOurLock)) {
      findings.push_back({Grade::ok, "daemons", who + " is running here; a second cannot"});
      continue;
    }
    for (const std::string& use : uses) findings.push_back(rival(who, use));
  }
  std::set<std::string> unowned;
  for (const auto& [socket, use] : sockets) unowned.insert(use);
  if (unowned.erase(kOurLock) != 0) {
    findings.push_back({Grade::ok, "daemons", "a vrrp-xdp is running here; a second cannot"});
    unowned.erase("speaks VRRP");
  }
  for (const std::string& use : unowned)
    findings.push_back(rival("a process that cannot be seen", use));
  if (findings.size() == before)
    findings.push_back({Grade::ok, "daemons", "no other VRRP or BFD daemon is running here"});
}

}  // namespace vx::doctor

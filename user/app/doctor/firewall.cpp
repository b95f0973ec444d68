// Firewall rules that drop VRRP, read from the listings of nft and iptables-save.

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <optional>
#include <regex>
#include <set>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "app/doctor/finding.h"
#include "os/process/programs.h"
#include "os/process/spawn.h"
#include "proto/base/text.h"

namespace vx::doctor {
namespace {

constexpr size_t kLongestRule = 1000;  // std::regex recurses for each character.

/// Nothing if the program is absent or fails.
std::optional<std::string> output_of(std::vector<std::string> words) {
  const auto file = os::find_program(words.front());
  if (!file) return std::nullopt;
  auto [reader, writer] = os::make_pipe("run " + words.front());
  const std::vector<char*> arguments = os::pointers_to(words);
  posix_spawn_file_actions_t actions{};
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, writer.get(), STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t pid = 0;
  const int code = posix_spawn(&pid, file->c_str(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  writer = os::Fd();
  std::string output;
  std::array<char, 16384> chunk{};
  for (ssize_t size = 0; (size = read(reader.get(), chunk.data(), chunk.size())) > 0;)
    output.append(chunk.data(), static_cast<size_t>(size));
  int status = -1;
  if (code == 0) waitpid(pid, &status, 0);
  return status == 0 ? std::optional(output) : std::nullopt;
}

struct Obstacle {
  std::string rule;
  bool is_outbound = false;
};

// This follows no jumps between chains and does not evaluate addresses, so it can only report rules
// that look wrong.
std::vector<Obstacle> find_obstacles(const std::string& listing) {
  static const std::regex kVrrp(
      R"(((protocol|nexthdr|l4proto) (\{[^}]*[ ,])?|[^!] -p )(vrrp|112)\b|(daddr| -d) (224\.0\.0\.18|ff02::12)\b)");
  static const std::regex kDrop(R"(\b(drop|reject)\b|-j (DROP|REJECT))");
  static const std::regex kDropsAll(
      R"(policy drop|^:(IN|OUT)PUT DROP|^(counter .*)?(drop|reject( with .*)?)$|^-A (IN|OUT)PUT -j (DROP|REJECT))");
  static const std::regex kChain(R"(^chain |hook (\w+)|^(?::|-A )(\w+))");
  std::vector<Obstacle> named;
  std::vector<Obstacle> general;
  std::array<bool, 2> is_accepted{};  // Inbound, and outbound.
  std::string hook;
  std::istringstream lines(listing);
  for (std::string whole; std::getline(lines, whole);) {
    const std::string line = one_line(whole.substr(0, kLongestRule));
    if (std::smatch chain; std::regex_search(line, chain, kChain))
      hook = chain.str(1) + chain.str(2);
    if (hook == "forward" || hook == "FORWARD") continue;
    const bool is_outbound = hook == "output" || hook == "OUTPUT" || hook == "egress" ||
                             hook == "postrouting" || hook == "POSTROUTING";
    if (!std::regex_search(line, kVrrp)) {
      if (!hook.empty() && std::regex_search(line, kDropsAll))
        general.push_back({line, is_outbound});
    } else if (std::regex_search(line, kDrop)) {
      named.push_back({line, is_outbound});
    } else {
      is_accepted.at(is_outbound ? 1 : 0) = true;
    }
  }
  std::ranges::copy_if(general, std::back_inserter(named), [&](const Obstacle& obstacle) {
    return !is_accepted.at(obstacle.is_outbound ? 1 : 0);
  });
  return named;
}

}  // namespace

void examine_firewall(const config::Config& config, Findings& findings) {
  const bool is_unicast = std::ranges::any_of(
      config.routers, [](const vrrp::Settings& router) { return !router.peers.empty(); });
  const size_t before = findings.size();
  bool is_known = false;
  bool nft_has_obstacle = false;
  std::set<std::pair<bool, std::string>> reported;  // Whether it is for IPv6, and the rule.
  for (const auto& command : std::vector<std::vector<std::string>>{{"nft", "list", "ruleset"},
                                                                   {"iptables-legacy-save"},
                                                                   {"ip6tables-legacy-save"},
                                                                   {"iptables-save"},
                                                                   {"ip6tables-save"}}) {
    const bool is_repeated = nft_has_obstacle && command.front().ends_with("tables-save");
    const auto listing = is_repeated ? std::nullopt : output_of(command);
    is_known |= listing.has_value();
    for (const auto& [rule, is_outbound] : find_obstacles(listing.value_or(""))) {
      nft_has_obstacle |= command.front() == "nft";
      if (!reported.emplace(command.front().starts_with("ip6"), rule).second) continue;
      findings.push_back(
          {is_outbound && is_unicast ? Grade::problem : Grade::warning, "firewall",
           fmt::format("{} has `{}`, which drops IP protocol 112 (VRRP){}", command.front(), rule,
                       is_outbound ? " on its way out; adverts to peers need an accept before it"
                                   : "; vrrp-xdp reads adverts before the firewall, but keepalived "
                                     "and FRR do not, so accept it")});
    }
  }
  if (findings.size() != before) return;
  findings.push_back(
      is_known ? Finding{Grade::ok, "firewall", "no rule was found that drops IP protocol 112"}
               : Finding{Grade::warning, "firewall",
                         "not checked: that needs root, and nft or iptables-save"});
}

}  // namespace vx::doctor

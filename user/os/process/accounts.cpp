#include "os/process/accounts.h"

#include <grp.h>
#include <pwd.h>

#include <charconv>
#include <vector>

namespace vx::os {
namespace {

// A group's entry lists all its members, so it can be large.
constexpr size_t kEntrySize = 1 << 20;

std::optional<uint32_t> as_number(const std::string& text) {
  uint32_t number = 0;
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const bool whole = error == std::errc{} && *rest == '\0' && number != UINT32_MAX;
  return whole ? std::optional(number) : std::nullopt;
}

}  // namespace

std::optional<gid_t> find_group(const std::string& name) {
  std::vector<char> buffer(kEntrySize);
  group entry{};
  group* found = nullptr;
  getgrnam_r(name.c_str(), &entry, buffer.data(), buffer.size(), &found);
  return found ? entry.gr_gid : as_number(name);
}

std::optional<Account> find_account(const std::string& user) {
  const size_t colon = user.find(':');
  const std::string name = user.substr(0, colon);
  std::vector<char> buffer(kEntrySize);
  passwd entry{};
  passwd* found = nullptr;
  getpwnam_r(name.c_str(), &entry, buffer.data(), buffer.size(), &found);
  const auto uid = as_number(name);
  if (!found && uid) getpwuid_r(*uid, &entry, buffer.data(), buffer.size(), &found);
  if (!found && !uid) return std::nullopt;
  Account account = found ? Account{entry.pw_name, entry.pw_dir, entry.pw_uid, entry.pw_gid}
                          : Account{name, "/", uid.value_or(0), uid.value_or(0)};
  if (colon == std::string::npos) return account;

  const auto gid = find_group(user.substr(colon + 1));
  if (!gid) return std::nullopt;
  account.gid = *gid;
  return account;
}

}  // namespace vx::os

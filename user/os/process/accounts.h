// Users, by name. Looking one up may block.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>

namespace vx::os {

struct Account {
  std::string name;
  std::string home;
  uid_t uid = 0;
  gid_t gid = 0;
};

/// `user` is "USER" or "USER:GROUP", each a name or a number.
std::optional<Account> find_account(const std::string& user);
std::optional<gid_t> find_group(const std::string& name);

}  // namespace vx::os

// Users and programs, by name. Looking one up may block.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>

namespace vx {

/// Where programs are looked for when the environment does not say.
constexpr const char* kUsualPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

struct Account {
  std::string name;
  std::string home;
  uid_t uid = 0;
  gid_t gid = 0;
};

/// `user` is "USER" or "USER:GROUP", each a name or a number.
std::optional<Account> find_account(const std::string& user);

/// The file that `program` names, in PATH or else in the usual places, if it can be run.
std::optional<std::string> find_program(const std::string& program);

}  // namespace vx

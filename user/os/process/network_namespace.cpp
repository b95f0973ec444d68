#include "os/process/network_namespace.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/stat.h>

#include "os/fd.h"
#include "sys/error.h"

namespace vx::os {

void enter_network_namespace(const std::string& name) {
  const std::string action = fmt::format("enter the network namespace {:?}", name);
  const Fd space(checked(open(("/run/netns/" + name).c_str(), O_RDONLY | O_CLOEXEC), action));
  checked(setns(space.get(), CLONE_NEWNET), action);
}

std::optional<uint64_t> own_network_namespace() {
  struct stat own{};
  struct stat first{};
  if (stat("/proc/self/ns/net", &own) != 0 || stat("/proc/1/ns/net", &first) != 0 ||
      own.st_ino == first.st_ino)
    return std::nullopt;
  return own.st_ino;
}

}  // namespace vx::os

// Where a daemon keeps its control socket and its pinned maps.
#pragma once

#include <filesystem>

namespace vx {

struct Directories {
  std::filesystem::path run = "/run/vrrp-xdp";
  std::filesystem::path pin = "/sys/fs/bpf/vrrp-xdp";
  std::filesystem::path state = "/var/lib/vrrp-xdp";  // For what outlasts a reboot.
};

}  // namespace vx

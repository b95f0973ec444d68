#include "os/netlink/ethtool.h"

#include <linux/ethtool.h>
#include <linux/if.h>
#include <linux/sockios.h>
#include <linux/wireless.h>
#include <sys/ioctl.h>

#include "os/socket/socket.h"

namespace vx::os {
namespace {

int ask_interface(const std::string& interface, unsigned long command, void* data) {
  ifreq request{};
  interface.copy(std::data(request.ifr_name), IFNAMSIZ - 1);
  request.ifr_data = data;
  return ioctl(open_socket(AF_INET, SOCK_DGRAM, 0).get(), command, &request);
}

}  // namespace

std::string driver_of(const std::string& interface) {
  ethtool_drvinfo info{.cmd = ETHTOOL_GDRVINFO};
  return ask_interface(interface, SIOCETHTOOL, &info) == 0 ? std::data(info.driver) : "";
}

bool is_wireless(const std::string& interface) {
  return ask_interface(interface, SIOCGIWNAME, nullptr) == 0;
}

void turn_gro_on(const std::string& interface) {
  ethtool_value on{.cmd = ETHTOOL_SGRO, .data = 1};
  checked(ask_interface(interface, SIOCETHTOOL, &on), "turn GRO on for " + interface);
}

}  // namespace vx::os

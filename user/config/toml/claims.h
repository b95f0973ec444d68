// Checks that no two routers share what must be unique, and that all routers together stay within
// the limits.
#pragma once

#include <map>
#include <tuple>

#include "config/toml/table_reader.h"
#include "proto/vrrp/settings.h"

namespace vx::config {

class Claims {
 public:
  /// False if a limit has been passed, and there is no use in going on.
  bool add(const vrrp::Settings& router, TableReader& table);
  void add_port(const Socket& socket, std::string_view key, TableReader& table);

 private:
  void add_cloud(const cloud::Settings& cloud, TableReader& table);
  void add_addresses(const vrrp::Settings& router, const std::string& interface,
                     TableReader& table);

  // Each of these maps a value to the line that used it first.
  std::map<std::tuple<std::string, Family, uint8_t>, uint32_t> vrids_;
  std::map<std::string, uint32_t> names_;
  std::map<std::pair<std::string, Address>, uint32_t> addresses_;
  std::map<Address, uint32_t> moved_;
  std::map<std::tuple<Address, uint16_t>, uint32_t> ports_;
  size_t router_interface_count_ = 0;
  size_t address_count_ = 0;
  size_t routes_ = 0;
};

}  // namespace vx::config

// What every interface and router of a daemon shares.
#pragma once

#include "daemon/bfd_service.h"
#include "net/inventory.h"
#include "offload/object.h"
#include "os/ledger.h"
#include "os/loop.h"

namespace vx::daemon {

struct Services {
  Loop& loop;
  net::Netlink& netlink;
  net::Inventory& inventory;
  Ledger& ledger;
  const offload::Object& object;
  BfdService& bfd;
  Duration address_renewal{};  // How often the lifetime of an address is renewed.
};

}  // namespace vx::daemon

// What finds a check's results.
#pragma once

#include "daemon/services.h"
#include "health/verdict.h"

namespace vx::daemon {

class Probe : Immovable {
 public:
  struct Listener {
    std::function<void(const health::Result&)> on_result;
    std::function<void(const std::string&)> on_no_result;  // And why.
  };

  virtual ~Probe() = default;
  /// Links or addresses may have changed.
  virtual void heed_host() {}
};

/// `settings` must outlive it. It may have a result at once.
std::unique_ptr<Probe> make_probe(const Services& services, const health::Settings& settings,
                                  Probe::Listener listener);

}  // namespace vx::daemon

// A probe produces the results of one check.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "link/interface_table.h"
#include "sys/runner.h"

namespace vx {

class Probe : Immovable {
 public:
  struct Listener {
    std::function<void(const health::Result&)> on_result;
    std::function<void(const std::string& why)> on_no_result;
  };

  virtual ~Probe() = default;

  /// Links or addresses may have changed.
  virtual void host_changed() {}
};

class ProbeFactory : Immovable {
 public:
  ProbeFactory(Loop& loop, Runner& runner, const LinkCache& links, InterfaceTable& interfaces)
      : loop_(loop), runner_(runner), links_(links), interfaces_(interfaces) {}

  /// `settings` must outlive the probe. It may report a result before this returns.
  std::unique_ptr<Probe> make(const health::Settings& settings, Probe::Listener listener) const;

 private:
  Loop& loop_;
  Runner& runner_;
  const LinkCache& links_;
  InterfaceTable& interfaces_;
};

}  // namespace vx

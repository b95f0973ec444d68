// The status snapshot, as JSON. Every other view of it is rendered from this.
#pragma once

#include <string>
#include <vector>

#include "instance/instance_table.h"

namespace vx {

/// What the snapshot describes.
struct StatusSources {
  const Clock& clock;
  const BpfObject& object;
  const BfdService& bfd;
  const InterfaceTable& interfaces;
  const Checks& checks;
  const InstanceTable& instances;
  std::string scheduling;
  std::vector<std::string> warnings;  // The warnings that concern no single router or interface.
};

/// Produces the snapshot one router or interface at a time, so each is described as it is when its
/// turn comes. With `brief` it leaves out the recent transitions.
StreamServer::Producer stream_status(StatusSources sources, bool brief);

}  // namespace vx

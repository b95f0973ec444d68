// Implements sys/bpf.h with libbpf. The BPF object is embedded in the binary as a skeleton.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "sys/bpf.h"

namespace vx::os {

class LinuxBpf final : public Bpf {
 public:
  LinuxBpf();

  std::map<std::string, MapShape> map_shapes() override;
  LoadedBpf load(const MapsByName& reused) override;
  std::unique_ptr<SessionEvents> open_events(const BpfMap& ring) override;
  std::unique_ptr<Resource> mount_filesystem(const Path& directory) override;
  int pin(const BpfMap& map, const Path& file) override;
  int pin(const BpfProgram& program, const Path& file) override;
  std::shared_ptr<BpfMap> open_map(const Path& file) override;
  BpfProgram open_program(const Path& file) override;
  BpfProgram open_program_by_id(uint32_t id) override;
};

}  // namespace vx::os

#include "offload/pins.h"

#include <linux/magic.h>
#include <sys/mount.h>
#include <sys/vfs.h>

#include "offload/attach.h"
#include "os/log.h"

namespace vx::offload {
namespace {

namespace fs = std::filesystem;

constexpr const char* kUsualMountPoint = "/sys/fs/bpf";
constexpr const char* kXdpProgramPin = "xdp_program";  // Where earlier releases put and seek it.
constexpr std::string_view kProgramPinPrefix = "program_";
constexpr std::array<std::string_view, 5> kOurProgramNames{
    "vrrp_xdp_rx", "vrrp_tc_rx", "vrrp_tc_rx2", "vrrp_tunnel_rx", "vrrp_tc_tx"};

std::string pin_name(uint32_t id) { return fmt::format("{}{}", kProgramPinPrefix, id); }

void unpin_programs_but(const std::map<std::string, int>& kept, const fs::path& directory) {
  std::error_code absent;
  for (const auto& entry : fs::directory_iterator(directory, absent)) {
    const std::string name = entry.path().filename();
    const bool is_program =
        name.starts_with(kProgramPinPrefix) &&
        name.find_first_not_of("0123456789", kProgramPinPrefix.size()) == std::string::npos;
    if (is_program && !kept.contains(name)) unlink(entry.path().c_str());
  }
}

// A new bpffs may hold the kernel's own maps.debug and progs.debug.
bool is_unused(const fs::path& directory) {
  std::error_code error;
  return std::ranges::all_of(fs::directory_iterator(directory, error), [](const auto& entry) {
    return entry.path().extension() == ".debug";
  });
}

}  // namespace

bool BpfFilesystem::needs_mounting(const fs::path& directory) {
  fs::path existing = fs::absolute(directory).lexically_normal();
  struct statfs filesystem{};
  while (statfs(existing.c_str(), &filesystem) != 0 && existing.has_relative_path()) {
    existing = existing.parent_path();
  }
  if (filesystem.f_type == BPF_FS_MAGIC) return false;
  if (existing != kUsualMountPoint) {
    throw Error(fmt::format(
        "{} is not on a BPF filesystem; mount one there (mount -t bpf bpf DIR), or choose another "
        "directory with --pin-dir",
        directory.string()));
  }
  return true;
}

BpfFilesystem::BpfFilesystem(const fs::path& directory) {
  if (!needs_mounting(directory)) return;
  if (mount("bpf", kUsualMountPoint, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700") != 0) {
    throw system_error("mount the BPF filesystem", errno, "run: mount -t bpf bpf /sys/fs/bpf");
  }
  mounted_ = true;
}

BpfFilesystem::~BpfFilesystem() {
  if (mounted_ && is_unused(kUsualMountPoint)) umount(kUsualMountPoint);
}

void remove_pins(const fs::path& directory) {
  for (const std::string& name : Object::map_names()) unlink((directory / name).c_str());
  unlink((directory / kXdpProgramPin).c_str());
  unpin_programs_but({}, directory);
}

Fd open_our_program(uint32_t id, const fs::path& directory) {
  if (id == 0) return {};
  Fd program(bpf_obj_get((directory / pin_name(id)).c_str()));
  if (!program) program = Fd(bpf_obj_get((directory / kXdpProgramPin).c_str()));
  if (program_info(program.get()).id != id) program = Fd(bpf_prog_get_fd_by_id(id));
  const bpf_prog_info info = program_info(program.get());
  return std::ranges::count(kOurProgramNames, std::data(info.name)) != 0 ? std::move(program)
                                                                         : Fd();
}

Pins::Pins(const Object& object) : object_(object) {
  try {
    for (const std::string& name : Object::map_names()) {
      if (!object.is_adopted(name)) pin(object.map_fd(name.c_str()), name);
    }
    for (const auto& [name, program] : programs()) pin(program, name);
  } catch (const Error& error) {
    if (object.is_adopted()) {
      log_warning("pins", error.what());
      return;
    }
    remove_pins(object_.pin_dir());
    throw;
  }
}

std::map<std::string, int> Pins::programs() const {
  std::map<std::string, int> named;
  for (const int program : {object_.xdp_ingress(), object_.tc_ingress(), object_.tc_ingress_copy(),
                            object_.tunnel_ingress(), object_.tc_egress()}) {
    if (program >= 0) named.emplace(pin_name(program_info(program).id), program);
  }
  return named;
}

Pins::~Pins() {
  try {
    remove_pins(object_.pin_dir());
  } catch (const std::exception& error) {
    log_warning("pins", error.what());
  }
}

void Pins::forget_former_programs() const {
  unpin_programs_but(programs(), object_.pin_dir());
  try {
    pin(object_.xdp_ingress(), kXdpProgramPin);
  } catch (const Error& error) {
    log_warning("pins", error.what());
  }
}

void Pins::pin(int fd, const std::string& name) const {
  const fs::path file = object_.pin_dir() / name;
  unlink(file.c_str());
  if (const int result = bpf_obj_pin(fd, file.c_str()))
    throw system_error("pin " + file.string(), -result);
}

}  // namespace vx::offload

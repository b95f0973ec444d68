#include "os/bpf/linux_bpf.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <sys/utsname.h>

#include <set>
#include <utility>

#include "os/bpf/bpffs.h"
#include "os/bpf/handles.h"
#include "os/bpf/libbpf_log.h"
#include "os/tc/linux_traffic_control.h"
#include "sys/error.h"
#include "vrrp_xdp.skel.h"
#include "vrrp_xdp/map_list.h"

namespace vx::os {
namespace {

using Skeleton = Owned<vrrp_xdp_bpf, vrrp_xdp_bpf::destroy>;

Error load_error(int code) {
  const std::string details = take_libbpf_warnings();
  if (code == EPERM || code == ENOSYS) {
    return system_error("load the BPF programs", code,
                        "the kernel needs CONFIG_BPF_SYSCALL, and bpf(2) must be allowed: run as "
                        "root, outside any user namespace or seccomp filter that refuses it");
  }
  utsname host{};
  uname(&host);
  const auto fix = fmt::format(
      "vrrp-xdp needs Linux 6.1 or later with CONFIG_BPF_JIT, and this is {}. libbpf says:\n{}",
      std::data(host.release), details);
  return system_error("load the BPF programs", code, fix);
}

Skeleton open_skeleton() {
#ifdef __clang_analyzer__  // It reports a leak in the generated code, which libbpf frees.
  Skeleton skeleton;
#else
  Skeleton skeleton(vrrp_xdp_bpf::open());
#endif
  if (!skeleton) throw load_error(errno);
  return skeleton;
}

std::map<std::string, bpf_map*> maps_of(const Skeleton& skeleton) {
#define VX_ENTRY(name, ...) {#name, skeleton->maps.name},
  return {VX_MAPS(VX_ENTRY){"events", skeleton->maps.events}};
#undef VX_ENTRY
}

// The skeleton is destroyed after loading and closes its descriptors, so we keep duplicates.
Fd copy_of(int fd) { return Fd(checked(fcntl(fd, F_DUPFD_CLOEXEC, 0), "keep a BPF object open")); }

BpfProgram keep(const bpf_program* program) {
  return bpf_program__autoload(program) ? make_program(copy_of(bpf_program__fd(program)))
                                        : BpfProgram{};
}

class RingBuffer final : public SessionEvents {
 public:
  explicit RingBuffer(int map) : ring_(ring_buffer__new(map, note, &changed_, nullptr)) {
    if (!ring_) throw system_error("map the BPF event ring", errno);
  }

  int fd() const override { return ring_buffer__epoll_fd(ring_.get()); }
  std::set<uint32_t> take() override {
    ring_buffer__consume(ring_.get());
    return std::exchange(changed_, {});
  }

 private:
  static int note(void* changed, void* event, size_t /*size*/) {
    static_cast<std::set<uint32_t>*>(changed)->insert(static_cast<vx_event*>(event)->session);
    return 0;
  }

  std::set<uint32_t> changed_;
  Owned<ring_buffer, ring_buffer__free> ring_;
};

}  // namespace

LinuxBpf::LinuxBpf() { capture_libbpf_warnings(); }

std::map<std::string, MapShape> LinuxBpf::map_shapes() {
  const Skeleton skeleton = open_skeleton();
  std::map<std::string, MapShape> shapes;
  for (const auto& [name, map] : maps_of(skeleton)) {
    shapes[name] = {bpf_map__type(map), bpf_map__key_size(map), bpf_map__value_size(map),
                    bpf_map__max_entries(map), bpf_map__map_flags(map)};
  }
  return shapes;
}

LoadedBpf LinuxBpf::load(const MapsByName& reused) {
  const Skeleton skeleton = open_skeleton();
  const auto maps = maps_of(skeleton);
  for (const auto& [name, map] : reused)
    checked(bpf_map__reuse_fd(maps.at(name), fd_of(*map)), "adopt the map " + name);
  const auto& programs = skeleton->progs;
  bpf_program__set_autoload(programs.vrrp_tc_rx2, kernel_has_tcx());
  if (const int result = vrrp_xdp_bpf::load(skeleton.get())) throw load_error(-result);

  LoadedBpf loaded{.programs = {.xdp_ingress = keep(programs.vrrp_xdp_rx),
                                .tc_ingress = keep(programs.vrrp_tc_rx),
                                .tc_ingress_copy = keep(programs.vrrp_tc_rx2),
                                .tunnel_ingress = keep(programs.vrrp_tunnel_rx),
                                .tc_egress = keep(programs.vrrp_tc_tx),
                                .xdp_bypass_middle = keep(programs.vrrp_bypass_mid),
                                .xdp_bypass_end = keep(programs.vrrp_bypass_end),
                                .tc_pacer = keep(programs.vrrp_pacer),
                                .xdp_token = keep(programs.vrrp_token_rx),
                                .advert_filter = keep(programs.vrrp_sieve)}};
  for (const auto& [name, map] : maps) {
    loaded.maps[name] = make_map(copy_of(bpf_map__fd(map)));
    if (!loaded.maps[name]) throw system_error("open the map " + name, errno);
  }
  return loaded;
}

std::unique_ptr<SessionEvents> LinuxBpf::open_events(const BpfMap& ring) {
  return std::make_unique<RingBuffer>(fd_of(ring));
}

std::unique_ptr<Resource> LinuxBpf::mount_filesystem(const Path& directory) {
  return std::make_unique<BpfFilesystem>(directory);
}

int LinuxBpf::pin(const BpfMap& map, const Path& file) {
  return -bpf_obj_pin(fd_of(map), file.c_str());
}

int LinuxBpf::pin(const BpfProgram& program, const Path& file) {
  return -bpf_obj_pin(fd_of(program), file.c_str());
}

std::shared_ptr<BpfMap> LinuxBpf::open_map(const Path& file) {
  return make_map(Fd(bpf_obj_get(file.c_str())));
}

BpfProgram LinuxBpf::open_program(const Path& file) {
  return make_program(Fd(bpf_obj_get(file.c_str())));
}

BpfProgram LinuxBpf::open_program_by_id(uint32_t id) {
  return make_program(Fd(bpf_prog_get_fd_by_id(id)));
}

}  // namespace vx::os

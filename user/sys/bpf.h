// The interface to BPF maps and programs. The maps are untyped here; state/maps/ gives them their
// types.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>

#include "sys/ownership.h"

namespace vx {

struct MapShape {
  uint32_t type = 0;
  uint32_t key_size = 0;
  uint32_t value_size = 0;
  uint32_t max_entries = 0;
  uint32_t flags = 0;

  bool operator==(const MapShape&) const = default;
};

/// Keys and values are passed as raw bytes, of the sizes that `shape` gives.
class BpfMap : Immovable {
 public:
  using Visitor = std::function<void(const void* key, const void* value)>;

  virtual ~BpfMap() = default;

  virtual MapShape shape() const = 0;
  /// How many values each key has: one, or one for each CPU. They lie one after another.
  virtual size_t values_per_key() const = 0;

  /// False if there is no such key.
  virtual bool lookup(const void* key, void* value) const = 0;
  /// With `under_lock`, the value is rewritten in place under its spin lock. Returns 0 or an errno.
  virtual int update(const void* key, const void* value, bool under_lock) = 0;
  virtual void erase(const void* key) = 0;
  /// A null `key` asks for the first key. Returns false after the last.
  virtual bool next_key(const void* key, void* next) const = 0;
  /// Only for a hash map. It reads many entries in one system call.
  virtual void for_each(const Visitor& visit) const = 0;
};

using MapsByName = std::map<std::string, std::shared_ptr<BpfMap>, std::less<>>;

/// An open program. A default-constructed value means no program.
struct BpfProgram {
  uint32_t id = 0;  // The kernel's program ID.
  std::string name;
  std::shared_ptr<const Resource> handle;

  explicit operator bool() const { return id != 0; }
};

/// The entry points of bpf/vrrp_xdp.bpf.c.
struct BpfPrograms {
  BpfProgram xdp_ingress;
  BpfProgram tc_ingress;
  BpfProgram tc_ingress_copy;  // Only where the kernel has tcx.
  BpfProgram tunnel_ingress;
  BpfProgram tc_egress;
  BpfProgram xdp_bypass_middle;
  BpfProgram xdp_bypass_end;
  BpfProgram tc_pacer;
  BpfProgram xdp_token;
  BpfProgram advert_filter;
};

struct LoadedBpf {
  MapsByName maps;
  BpfPrograms programs;
};

/// The ring buffer on which the programs say that a BFD session has changed.
class SessionEvents : Immovable {
 public:
  virtual ~SessionEvents() = default;

  virtual int fd() const = 0;
  /// The sessions that have changed since the last call.
  virtual std::set<uint32_t> take() = 0;
};

class Bpf : Immovable {
 public:
  using Path = std::filesystem::path;

  virtual ~Bpf() = default;

  /// The name and shape of every map that the programs use.
  virtual std::map<std::string, MapShape> map_shapes() = 0;
  /// Loads the programs, but attaches none. They use the `reused` maps, and all other maps are
  /// created.
  virtual LoadedBpf load(const MapsByName& reused) = 0;
  virtual std::unique_ptr<SessionEvents> open_events(const BpfMap& ring) = 0;

  /// Makes sure that `directory` is, or would be, on a BPF filesystem.
  virtual std::unique_ptr<Resource> mount_filesystem(const Path& directory) = 0;
  // Both return 0 or an errno. The file must not exist.
  virtual int pin(const BpfMap& map, const Path& file) = 0;
  virtual int pin(const BpfProgram& program, const Path& file) = 0;

  // Each returns nothing if there is none, or it cannot be opened.
  virtual std::shared_ptr<BpfMap> open_map(const Path& file) = 0;
  virtual BpfProgram open_program(const Path& file) = 0;
  /// This needs CAP_SYS_ADMIN.
  virtual BpfProgram open_program_by_id(uint32_t id) = 0;
};

}  // namespace vx

// The bpf(2) system call: loading, maps and pins.

#include <cstring>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "link/bfd/bfd_maps.h"
#include "sim/system/twins.h"

namespace vx::sim {
namespace {

class MapTwin final : public BpfMap {
 public:
  MapTwin(SimProcess& process, std::shared_ptr<MapStore> of)
      : store(std::move(of)), process_(process), key_size_(store->shape.key_size) {}

  MapShape shape() const override { return store->shape; }
  size_t values_per_key() const override { return 1; }

  bool lookup(const void* key, void* value) const override {
    process_.call();
    const MapStore::Entry* entry = store->find(key);
    if (!entry) return false;
    std::memcpy(value, entry->value.data(), store->shape.value_size);
    if (entry->timer) std::memset(value, 0, sizeof(bpf_timer));  // The kernel hides it.
    return true;
  }

  // Only an update that allocates can fail: not one of an array, nor one made in place.
  int update(const void* key, const void* value, bool under_lock) override {
    if (store->shape.type == BPF_MAP_TYPE_HASH && !(under_lock && store->find(key))) {
      if (process_.call_fails("write to the map " + store->name)) return ENOMEM;
    } else {
      process_.call();
    }
    store->write(key, value);
    note_change();
    if (store->name == "routers") note_lease(value);
    return 0;
  }

  void erase(const void* key) override {
    process_.call();
    store->entries.erase(std::string(text_of(key)));
    note_change();
  }

  bool next_key(const void* key, void* next) const override {
    process_.call();
    const auto found = key ? store->entries.upper_bound(text_of(key)) : store->entries.begin();
    if (found == store->entries.end()) return false;
    found->first.copy(static_cast<char*>(next), key_size_);
    return true;
  }

  void for_each(const Visitor& visit) const override {
    process_.call();
    for (const auto& [key, entry] : store->entries) visit(key.data(), entry.value.data());
  }

  const std::shared_ptr<MapStore> store;

 private:
  std::string_view text_of(const void* key) const {
    return {static_cast<const char*>(key), key_size_};
  }

  void note_change() const {
    if (store->name == "routers" || store->name == "addresses" || store->name == "own_fences" ||
        store->name == "quorums" || store->name == "leases" || store->name == "settings")
      process_.kernel.has_changed = true;
  }

  // A gate also closes by time alone.
  void note_lease(const void* value) const {
    HostKernel& kernel = process_.kernel;
    const TimePoint end(Duration(static_cast<const vx_router*>(value)->lease_end_ns));
    if (end > process_.now()) kernel.world.at(end, [&kernel] { kernel.has_changed = true; });
  }

  SimProcess& process_;
  size_t key_size_;
};

std::shared_ptr<MapStore> store_of(const BpfMap& map) {
  return dynamic_cast<const MapTwin&>(map).store;
}

class EventsTwin final : public SessionEvents {
 public:
  EventsTwin(SimProcess& process, std::shared_ptr<MapStore> store)
      : store_(std::move(store)), descriptor_(process, [this] { return !store_->ring.empty(); }) {}

  int fd() const override { return descriptor_.number(); }
  std::set<uint32_t> take() override { return std::exchange(store_->ring, {}); }

 private:
  std::shared_ptr<MapStore> store_;
  SimProcess::Descriptor descriptor_;
};

class BpfTwin final : public Bpf {
 public:
  BpfTwin(SimProcess& process, uint32_t release)
      : process_(process), kernel_(process.kernel), release_(release) {}

  // Each bit of the release's number makes one map larger. A few are the same in
  // all releases.
  std::map<std::string, MapShape> map_shapes() override {
    std::map<std::string, MapShape> shapes;
    for (uint32_t i = 0; vx_host_maps[i].name; i++) {
      const vx_host_map& map = vx_host_maps[i];
      const std::string_view name = map.name;
      const bool is_fixed =
          name == "layout" || name == "sequences" || name == "leases" || name == "promises";
      const uint32_t more = is_fixed ? 0 : release_ >> i % 32 & 1U;
      shapes[map.name] = {map.type, map.key_size, map.value_size, map.max_entries + more};
    }
    return shapes;
  }

  LoadedBpf load(const MapsByName& reused) override {
    process_.call(kernel_.world.between(10ms, 40ms));
    if (process_.call_fails("load the programs")) throw system_error("load the programs", ENOMEM);
    LoadedObject& object = kernel_.objects.emplace_back();
    LoadedBpf loaded{.maps = reused};
    const auto shapes = map_shapes();
    for (const vx_host_map* map = &vx_host_maps[0]; map->name; map++) {
      auto& handle = loaded.maps[map->name];
      if (!handle) {
        handle = std::make_shared<MapTwin>(
            process_, std::make_shared<MapStore>(map->name, shapes.at(map->name)));
      }
      object.maps.push_back(store_of(*handle));
    }
    kernel_.leases = store_of(*loaded.maps.at("leases"));
    kernel_.quorums = store_of(*loaded.maps.at("quorums"));

    const auto program = [&](std::string_view name) {
      const vx_host_program* code = find_program(name);
      const uint32_t id = ++kernel_.last_id;
      kernel_.programs[id] = {id, code, &object};
      return BpfProgram{id, code->name};
    };
    loaded.programs = {.xdp_ingress = program("vrrp_xdp_rx"),
                       .tc_ingress = program("vrrp_tc_rx"),
                       .tc_ingress_copy = kernel_.has_tcx ? program("vrrp_tc_rx2") : BpfProgram{},
                       .tunnel_ingress = program("vrrp_tunnel_rx"),
                       .tc_egress = program("vrrp_tc_tx"),
                       .xdp_bypass_middle = program("vrrp_bypass_mid"),
                       .xdp_bypass_end = program("vrrp_bypass_end"),
                       .tc_pacer = program("vrrp_pacer"),
                       .xdp_token = program("vrrp_token_rx"),
                       .advert_filter = program("vrrp_sieve")};
    return loaded;
  }

  std::unique_ptr<SessionEvents> open_events(const BpfMap& ring) override {
    return std::make_unique<EventsTwin>(process_, store_of(ring));
  }

  std::unique_ptr<Resource> mount_filesystem(const Path& /*directory*/) override {
    return std::make_unique<Resource>();
  }

  int pin(const BpfMap& map, const Path& file) override {
    return add(file, {.map = store_of(map)});
  }
  int pin(const BpfProgram& program, const Path& file) override {
    return add(file, {.program = program.id});
  }

  std::shared_ptr<BpfMap> open_map(const Path& file) override {
    const SimFile* pin = find(file);
    return pin && pin->map ? std::make_shared<MapTwin>(process_, pin->map) : nullptr;
  }

  BpfProgram open_program(const Path& file) override {
    const SimFile* pin = find(file);
    return pin ? open_program_by_id(pin->program) : BpfProgram{};
  }

  BpfProgram open_program_by_id(uint32_t id) override {
    const auto found = kernel_.programs.find(id);
    return found == kernel_.programs.end() ? BpfProgram{}
                                           : BpfProgram{id, found->second.code->name};
  }

 private:
  int add(const Path& file, SimFile pin) {
    if (process_.call_fails("pin")) return ENOMEM;
    return kernel_.files.emplace(file, std::make_shared<SimFile>(std::move(pin))).second ? 0
                                                                                         : EEXIST;
  }

  const SimFile* find(const Path& file) {
    process_.call();
    const auto found = kernel_.files.find(file);
    return found == kernel_.files.end() ? nullptr : found->second.get();
  }

  SimProcess& process_;
  HostKernel& kernel_;
  uint32_t release_;
};

}  // namespace

std::unique_ptr<Bpf> make_bpf_twin(SimProcess& process, uint32_t release) {
  return std::make_unique<BpfTwin>(process, release);
}

}  // namespace vx::sim

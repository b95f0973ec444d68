#include "os/bpf/handles.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "proto/base/bytes.h"
#include "sys/error.h"

namespace vx::os {
namespace {

class KernelMap final : public BpfMap {
 public:
  KernelMap(Fd fd, const MapShape& shape) : fd_(std::move(fd)), shape_(shape) {}

  int fd() const { return fd_.get(); }
  MapShape shape() const override { return shape_; }
  size_t values_per_key() const override {
    if (shape_.type != BPF_MAP_TYPE_PERCPU_ARRAY) return 1;
    return static_cast<size_t>(checked(libbpf_num_possible_cpus(), "count the CPUs"));
  }

  bool lookup(const void* key, void* value) const override {
    return bpf_map_lookup_elem(fd(), key, value) == 0;
  }
  int update(const void* key, const void* value, bool under_lock) override {
    return -bpf_map_update_elem(fd(), key, value, under_lock ? BPF_F_LOCK : BPF_ANY);
  }
  void erase(const void* key) override { bpf_map_delete_elem(fd(), key); }
  bool next_key(const void* key, void* next) const override {
    return bpf_map_get_next_key(fd(), key, next) == 0;
  }

  void for_each(const Visitor& visit) const override {
    constexpr size_t kBatch = 128;
    Bytes keys(kBatch * shape_.key_size);
    Bytes values(kBatch * shape_.value_size);
    uint32_t bucket = 0;
    for (int result = 0; result != -ENOENT;) {
      uint32_t count = kBatch;
      result =
          bpf_map_lookup_batch(fd(), &bucket, &bucket, keys.data(), values.data(), &count, nullptr);
      if (result != -ENOENT) checked(result, "read a BPF map");
      for (size_t i = 0; i < count; i++)
        visit(&keys[i * shape_.key_size], &values[i * shape_.value_size]);
    }
  }

 private:
  Fd fd_;
  MapShape shape_;
};

struct ProgramHandle final : Resource {
  explicit ProgramHandle(Fd opened) : fd(std::move(opened)) {}

  Fd fd;
};

}  // namespace

std::shared_ptr<BpfMap> make_map(Fd fd) {
  bpf_map_info info{};
  uint32_t size = sizeof(info);
  if (!fd || bpf_obj_get_info_by_fd(fd.get(), &info, &size) != 0) return nullptr;
  return std::make_shared<KernelMap>(
      std::move(fd),
      MapShape{info.type, info.key_size, info.value_size, info.max_entries, info.map_flags});
}

BpfProgram make_program(Fd fd) {
  bpf_prog_info info{};
  uint32_t size = sizeof(info);
  if (!fd || bpf_obj_get_info_by_fd(fd.get(), &info, &size) != 0) return {};
  return {info.id, std::data(info.name), std::make_shared<ProgramHandle>(std::move(fd))};
}

int fd_of(const BpfMap& map) { return dynamic_cast<const KernelMap&>(map).fd(); }

int fd_of(const BpfProgram& program) {
  return program ? dynamic_cast<const ProgramHandle&>(*program.handle).fd.get() : -1;
}

}  // namespace vx::os

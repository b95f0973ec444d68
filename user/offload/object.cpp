#include "offload/object.h"

#include <sys/utsname.h>

#include <array>
#include <cstdarg>
#include <cstdio>
#include <utility>

#include "config/config.h"
#include "net/socket.h"
#include "offload/tcx.h"
#include "vrrp_xdp.skel.h"

namespace vx::offload {
namespace {

constexpr size_t kWarningsKept = 2048;
constexpr std::string_view kOptionalMap = "egress";  // Layout 2 was first released without it.

// During a reload the maps may hold the old configuration and the new.
static_assert(VX_ROUTER_ENTRIES >= 2 * config::kMostRouters &&
              VX_ADDRESS_ENTRIES >= 2 * config::kMostAddresses &&
              VX_PREFIX_ENTRIES >= 2 * config::kMostAllowedPrefixes);

std::string& libbpf_warnings() {
  static std::string warnings;
  return warnings;
}

// Keeps the end, which is where a verifier log gives its reason.
[[gnu::format(printf, 2, 0)]] int keep_warning(libbpf_print_level level, const char* format,
                                               va_list arguments) {
  char* text = nullptr;
  if (level != LIBBPF_WARN || vasprintf(&text, format, arguments) < 0) return 0;
  const Owned<char, free> owner(text);
  std::string& warnings = libbpf_warnings();
  warnings += text;
  if (warnings.size() > kWarningsKept) warnings.erase(0, warnings.size() - kWarningsKept);
  return 0;
}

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

Owned<bpf_object, bpf_object__close> open_object() {
  libbpf_set_print(keep_warning);
  size_t size = 0;
  const void* image = vrrp_xdp_bpf::elf_bytes(&size);
  Owned<bpf_object, bpf_object__close> object(bpf_object__open_mem(image, size, nullptr));
  if (!object) throw load_error(errno);
  return object;
}

std::vector<bpf_map*> maps_of(const bpf_object* object) {
  std::vector<bpf_map*> maps;
  for (bpf_map* map = bpf_object__next_map(object, nullptr); map;
       map = bpf_object__next_map(object, map)) {
    const bool is_own = std::string_view(bpf_map__name(map)).starts_with("own_");
    if (!bpf_map__is_internal(map) && !is_own) maps.push_back(map);
  }
  return maps;
}

bool has_shape(const Fd& pinned, const bpf_map* wanted) {
  bpf_map_info info{};
  uint32_t size = sizeof(info);
  return bpf_obj_get_info_by_fd(pinned.get(), &info, &size) == 0 &&
         info.type == bpf_map__type(wanted) && info.key_size == bpf_map__key_size(wanted) &&
         info.value_size == bpf_map__value_size(wanted) &&
         info.max_entries == bpf_map__max_entries(wanted) &&
         info.map_flags == bpf_map__map_flags(wanted);
}

std::optional<std::string> find_misfit(const bpf_object* object,
                                       const std::map<std::string, Fd>& pinned) {
  const auto fits = [&](const std::string& name) {
    return pinned.contains(name) &&
           has_shape(pinned.at(name), bpf_object__find_map_by_name(object, name.c_str()));
  };
  const auto layout =
      fits("layout") ? Map<uint32_t, vx_layout>(pinned.at("layout").get()).get(0) : std::nullopt;
  if (!layout) return "they carry no version";
  if (layout->version != VX_LAYOUT_VERSION) {
    return fmt::format("their layout is version {}, and this release has {}", layout->version,
                       int{VX_LAYOUT_VERSION});
  }
  if (layout->namespace_cookie != net::namespace_cookie())
    return "they belong to another network namespace";
  for (const bpf_map* map : maps_of(object)) {
    if (!fits(bpf_map__name(map)) && bpf_map__name(map) != kOptionalMap)
      return fmt::format("{} is missing or misshapen", bpf_map__name(map));
  }
  return std::nullopt;
}

}  // namespace

std::string take_libbpf_warnings() { return std::exchange(libbpf_warnings(), {}); }

Object::Object(std::filesystem::path pin_dir)
    : pin_dir_(std::move(pin_dir)), object_(open_object()) {
  if (!pin_dir_.empty()) adopt_maps();
  bpf_program__set_autoload(bpf_object__find_program_by_name(object_.get(), "vrrp_tc_rx2"),
                            kernel_has_tcx());
  if (const int result = bpf_object__load(object_.get())) throw load_error(-result);
  marking().set(0, {wire::kNetworkControlTos});
  layout().set(0, {VX_LAYOUT_VERSION, net::namespace_cookie()});
}

void Object::adopt_maps() {
  std::map<std::string, Fd> pinned;
  for (const bpf_map* map : maps_of(object_.get())) {
    const char* name = bpf_map__name(map);
    if (Fd fd{bpf_obj_get((pin_dir_ / name).c_str())}) pinned.emplace(name, std::move(fd));
  }
  if (pinned.empty()) return;
  misfit_ = find_misfit(object_.get(), pinned);
  if (misfit_) return;
  for (const auto& [name, fd] : pinned) {
    bpf_map* map = bpf_object__find_map_by_name(object_.get(), name.c_str());
    if (!has_shape(fd, map)) continue;
    checked(bpf_map__reuse_fd(map, fd.get()), "adopt the map " + name);
    adopted_.insert(name);
  }
}

std::vector<std::pair<std::string, uint64_t>> Object::counters() const {
  std::vector<vx_counters> per_cpu(
      static_cast<size_t>(checked(libbpf_num_possible_cpus(), "count the CPUs")));
  const uint32_t key = 0;
  checked(bpf_map_lookup_elem(map_fd("counters"), &key, per_cpu.data()), "read the BPF counters");
  std::vector<std::pair<std::string, uint64_t>> totals;
  const auto add = [&](const char* name, __u64 vx_counters::* field) {
    auto& total = totals.emplace_back(name, 0).second;
    for (const vx_counters& cpu : per_cpu) total += cpu.*field;
  };
#define VX_ADD(name) add(#name, &vx_counters::name);
  VX_COUNTERS(VX_ADD)
#undef VX_ADD
  return totals;
}

std::vector<std::string> Object::map_names() {
  const auto object = open_object();
  std::vector<std::string> names;
  for (const bpf_map* map : maps_of(object.get())) names.emplace_back(bpf_map__name(map));
  return names;
}

int Object::program_fd(const char* name) const {
  return bpf_program__fd(bpf_object__find_program_by_name(object_.get(), name));
}

int Object::map_fd(const char* name) const {
  return bpf_object__find_map_fd_by_name(object_.get(), name);
}

}  // namespace vx::offload

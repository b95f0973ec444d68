#include "state/maps/pins.h"

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include "proto/base/text.h"
#include "state/maps/migration.h"
#include "sys/log.h"

namespace vx {
namespace {

constexpr const char* kXdpProgramPin = "xdp_program";  // Where earlier releases look for it.
constexpr const char* kDraftPin = "program_draft";
constexpr std::string_view kProgramPinPrefix = "program_";
constexpr std::array<std::string_view, 5> kOurProgramNames{
    "vrrp_xdp_rx", "vrrp_tc_rx", "vrrp_tc_rx2", "vrrp_tunnel_rx", "vrrp_tc_tx"};

std::string pin_name(uint32_t id) { return fmt::format("{}{}", kProgramPinPrefix, id); }

std::map<std::string, BpfProgram> interface_programs(const BpfObject& object) {
  const BpfPrograms& all = object.programs();
  std::map<std::string, BpfProgram> by_pin;
  for (const BpfProgram& program :
       {all.xdp_ingress, all.tc_ingress, all.tc_ingress_copy, all.tunnel_ingress, all.tc_egress}) {
    if (program) by_pin.emplace(pin_name(program.id), program);
  }
  return by_pin;
}

}  // namespace

BpfProgram PinDirectory::open_our_program(uint32_t id) const {
  if (id == 0) return {};
  if (const auto own = own_programs_.find(pin_name(id)); own != own_programs_.end())
    return own->second;
  BpfProgram program = bpf_.open_program(path_ / pin_name(id));
  if (!program) program = bpf_.open_program(path_ / kXdpProgramPin);
  if (program.id != id) program = bpf_.open_program_by_id(id);
  return std::ranges::count(kOurProgramNames, program.name) != 0 ? program : BpfProgram{};
}

void PinDirectory::remember(const BpfObject& object) { own_programs_ = interface_programs(object); }

std::string PinDirectory::describe_program(uint32_t id) const {
  const BpfProgram program = bpf_.open_program_by_id(id);
  return fmt::format(
      "the BPF program {} ({})", id,
      program ? one_line(program.name) : fmt::format("see `bpftool prog show id {}`", id));
}

// The pin is made under a temporary name and then renamed, so that a crash leaves either the old
// object or the new one pinned.
template <typename Object>
void PinDirectory::pin(const Object& object, const std::string& name) const {
  files_.remove(path_ / kDraftPin);
  int code = bpf_.pin(object, path_ / kDraftPin);
  if (code == 0) code = files_.rename(path_ / kDraftPin, path_ / name);
  if (code != 0) files_.remove(path_ / kDraftPin);
  if (code != 0) throw system_error("pin " + (path_ / name).string(), code);
}

// The layout version is written last. If this daemon dies before that, the next daemon finds a mix
// of old and new maps, and copies the old maps again.
void PinDirectory::pin_all(const BpfObject& object) const {
  for (const std::string& name : pinned_map_names()) {
    if (!object.is_pinned(name)) pin(*object.maps().at(name), name);
  }
  for (const auto& [name, program] : interface_programs(object)) pin(program, name);
  object.write_layout();
}

void PinDirectory::unpin_former_programs(const BpfObject& object) const {
  unpin_programs_but(interface_programs(object));
  try {
    pin(object.programs().xdp_ingress, kXdpProgramPin);
  } catch (const Error& error) {
    log_warning("pins", error.what());
  }
}

void PinDirectory::unpin_all() const {
  for (const std::string& name : pinned_map_names()) files_.remove(path_ / name);
  for (const char* name : {kXdpProgramPin, kDraftPin}) files_.remove(path_ / name);
  unpin_programs_but({});
}

void PinDirectory::unpin_programs_but(const std::map<std::string, BpfProgram>& kept) const {
  for (const std::string& name : files_.list(path_)) {
    const bool is_program =
        name.starts_with(kProgramPinPrefix) &&
        name.find_first_not_of("0123456789", kProgramPinPrefix.size()) == std::string::npos;
    if (is_program && !kept.contains(name)) files_.remove(path_ / name);
  }
}

Pins::Pins(const PinDirectory& directory, const BpfObject& object)
    : directory_(directory), object_(object) {
  // A daemon that has adopted routers must serve them, whether or not it can pin.
  if (object.is_adopted()) {
    complete();
    return;
  }
  try {
    directory_.pin_all(object);
    is_complete_ = true;
  } catch (const Error&) {
    directory_.unpin_all();
    throw;
  }
}

void Pins::complete() {
  try {
    if (!is_complete_) directory_.pin_all(object_);
    is_complete_ = true;
  } catch (const Error& error) {
    if (!std::exchange(has_warned_, true))
      log_warning("pins", fmt::format("{}; trying again", error.what()));
  }
}

Pins::~Pins() {
  try {
    directory_.unpin_all();
  } catch (const std::exception& error) {
    log_warning("pins", error.what());
  }
}

}  // namespace vx

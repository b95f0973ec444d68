// Pins the maps and programs as files in the BPF filesystem, for bpftool and for the next daemon.
#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "state/maps/bpf_object.h"
#include "sys/files.h"

namespace vx {

class PinDirectory : Immovable {
 public:
  PinDirectory(Bpf& bpf, Files& files, std::filesystem::path path)
      : bpf_(bpf), files_(files), path_(std::move(path)) {}

  /// Lets `open_our_program` find this daemon's programs when it can no longer read the pins.
  void remember(const BpfObject& object);
  /// Opens the program with this ID, if it is one of ours. Without CAP_SYS_ADMIN only a pinned
  /// program can be opened.
  BpfProgram open_our_program(uint32_t id) const;
  /// "the BPF program 17 (name)". Without CAP_SYS_ADMIN it says how to look the name up.
  std::string describe_program(uint32_t id) const;

  /// Pins the maps that are not pinned yet, and the programs that go on an interface. Call it
  /// before attaching the programs, so that the next daemon recognises them however this daemon
  /// ends.
  void pin_all(const BpfObject& object) const;
  /// Call this once no interface has the previous daemon's programs any more.
  void unpin_former_programs(const BpfObject& object) const;
  /// Leaves alone any file that is not ours.
  void unpin_all() const;

 private:
  template <typename Object>
  void pin(const Object& object, const std::string& name) const;
  void unpin_programs_but(const std::map<std::string, BpfProgram>& kept) const;

  Bpf& bpf_;
  Files& files_;
  std::filesystem::path path_;
  std::map<std::string, BpfProgram> own_programs_;  // By the names of their pins.
};

/// Keeps a BpfObject's maps and programs pinned for as long as this object exists.
class Pins : Immovable {
 public:
  Pins(const PinDirectory& directory, const BpfObject& object);
  ~Pins();

  /// If some could not be pinned, tries again. Until then a restart would find outdated maps.
  void complete();

 private:
  const PinDirectory& directory_;
  const BpfObject& object_;
  bool is_complete_ = false;
  bool has_warned_ = false;
};

}  // namespace vx

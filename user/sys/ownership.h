// Base classes for objects that own something on the host.
#pragma once

namespace vx {

/// The base of classes that must be neither copied nor moved, because other objects point at them
/// or because their destructors undo a change to the host.
class Immovable {
 public:
  Immovable(const Immovable&) = delete;
  Immovable& operator=(const Immovable&) = delete;

 protected:
  Immovable() = default;
  ~Immovable() = default;
};

/// Something that is only held, such as a lock, and is given back when it is destroyed.
class Resource : Immovable {
 public:
  virtual ~Resource() = default;
};

}  // namespace vx

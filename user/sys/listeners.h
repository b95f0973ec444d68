// A list of callbacks, each of which lasts as long as its owner keeps the handle.
#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace vx {

using ListenerHandle = std::shared_ptr<const void>;

template <typename... Arguments>
class Listeners {
 public:
  using Callback = std::function<void(Arguments...)>;

  /// The handle may outlive the list.
  [[nodiscard]] ListenerHandle add(Callback callback) {
    // Pruning only when the vector must grow keeps this constant in time, on average.
    if (all_.size() == all_.capacity()) prune();
    auto handle = std::make_shared<const Callback>(std::move(callback));
    all_.push_back(handle);
    return handle;
  }

  /// A callback may add and drop handles.
  void notify(Arguments... arguments) const {
    for (const auto& weak : std::vector(all_)) {
      if (const auto callback = weak.lock()) (*callback)(arguments...);
    }
  }

  /// Forgets the handles that were dropped. True if none is left.
  bool prune() {
    std::erase_if(all_, [](const auto& weak) { return weak.expired(); });
    return all_.empty();
  }

 private:
  std::vector<std::weak_ptr<const Callback>> all_;
};

}  // namespace vx

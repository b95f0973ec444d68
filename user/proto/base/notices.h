// Keeps warnings that are caused by packets from the network, one for each topic. A warning is
// shown in `status` for as long as it recurs, and is logged at a limited rate.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "proto/base/time.h"

namespace vx {

class Notices {
 public:
  static constexpr Duration kLogPause = 60s;

  /// Shows `text` for `lifetime`. True if it should also be logged. Topics come from the code,
  /// never from a packet, which bounds the table.
  bool raise(std::string_view topic, std::string text, Duration lifetime, TimePoint now) {
    Notice& notice = notices_[std::string(topic)];
    notice.text = std::move(text);
    notice.shown_until = now + lifetime;
    if (now < notice.quiet_until) return false;
    notice.quiet_until = now + kLogPause;
    return true;
  }

  /// Applies the same rate limit to a message that is only logged, and not shown.
  bool may_log(std::string_view topic, TimePoint now) { return raise(topic, {}, 0s, now); }

  /// Hides the warning, and returns whether it was being shown. The rate limit is not reset.
  bool clear(std::string_view topic, TimePoint now) {
    const auto found = notices_.find(topic);
    return found != notices_.end() &&
           now < std::exchange(found->second.shown_until, TimePoint::min());
  }

  std::vector<std::string> current(TimePoint now) const {
    std::vector<std::string> texts;
    for (const auto& [topic, notice] : notices_) {
      if (now < notice.shown_until) texts.push_back(notice.text);
    }
    return texts;
  }

 private:
  struct Notice {
    std::string text;
    TimePoint shown_until;
    TimePoint quiet_until = TimePoint::min();
  };
  std::map<std::string, Notice, std::less<>> notices_;
};

}  // namespace vx

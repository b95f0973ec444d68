// Makes the provider calls of all routers, one at a time. Cloud APIs refuse or lose a change to an
// instance while another change to it is still under way.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "proto/base/notices.h"
#include "proto/cloud/attachment.h"
#include "proto/cloud/settings.h"
#include "state/undo_log.h"
#include "sys/runner.h"

namespace vx {

struct CallTally {
  uint64_t runs = 0;
  uint64_t failures = 0;
  std::optional<Duration> last;
};

struct CloudAddress {
  Address address;
  /// The CloudRole that has it. A reload may give it to another router.
  const void* owner = nullptr;
  std::string router;
  std::shared_ptr<const cloud::Settings> settings;
  cloud::Attachment attachment;
  std::array<CallTally, cloud::kCalls.size()> tallies;
  Deadline verified_at;
  std::optional<std::string> failure;  // Why the address is not yet in the wanted state.
  Notices logged;
};

/// The job that makes one call of a router's provider, still without its lock.
Job job_for(const cloud::Settings& settings, const std::string& router, cloud::Call call,
            const Address& address);

class CloudCaller : Immovable {
 public:
  static constexpr const char* kUndoEntry = "provider";

  /// Called on each change in an address's state, with a sentence about it for the log.
  using OnChange =
      std::function<void(const std::string& router, const Address& address, cloud::State state,
                         bool is_warning, const std::string& text)>;

  CloudCaller(Loop& loop, Runner& runner, UndoLog& undo_log, OnChange on_change);
  ~CloudCaller();

  /// The entry is kept while anyone holds it, and after that until its last call has ended.
  std::shared_ptr<CloudAddress> find_or_make(const Address& address);
  /// An attachment has changed.
  void review_soon() { task_.post(); }
  bool is_idle() const;

 private:
  void review();
  void start(const std::shared_ptr<CloudAddress>& entry);
  void finish(CloudAddress& entry, cloud::Call call, const health::Result& result);
  void report(const CloudAddress& entry, cloud::State from) const;

  Loop& loop_;
  Runner& runner_;
  UndoLog& undo_log_;
  OnChange on_change_;
  std::map<Address, std::shared_ptr<CloudAddress>> all_;
  Deadline calling_since_;
  // Calls start from a task, because tasks run after timers. After a stall, a router has therefore
  // noticed that its lease ended before any call is made for it.
  Loop::Task task_;
  Loop::Timer timer_;
};

}  // namespace vx

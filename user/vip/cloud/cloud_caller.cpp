#include "vip/cloud/cloud_caller.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace vx {
namespace {

// Calls for an address that is not attached yet go before routine calls. The head start is limited,
// so that routine calls are not starved.
constexpr Duration kHeadStart = 1min;
constexpr Duration kLockedPause = 20ms;

TimePoint queue_position(const cloud::Attachment& attachment, TimePoint due) {
  return attachment.state() == cloud::State::attaching ? due - kHeadStart : due;
}

}  // namespace

Job job_for(const cloud::Settings& settings, const std::string& router, cloud::Call call,
            const Address& address) {
  Job job{.words = settings.command,
          .environment = {"VRRP_XDP_NAME=" + router},
          .user = settings.user,
          .timeout_ns = settings.timeout.count(),
          .outlives_daemon = true};
  job.words.emplace_back(to_string(call));
  job.words.push_back(to_string(address));
  return job;
}

CloudCaller::CloudCaller(Loop& loop, Runner& runner, UndoLog& undo_log, OnChange on_change)
    : loop_(loop),
      runner_(runner),
      undo_log_(undo_log),
      on_change_(std::move(on_change)),
      task_(loop, [this] { review(); }),
      timer_(loop, [this] { task_.post(); }) {
  undo_log.inherit(kUndoEntry);
}

// If a call outlives this daemon, its lock file stays, so that the next daemon waits for that call.
CloudCaller::~CloudCaller() {
  if (!calling_since_ && !undo_log_.is_locked(kUndoEntry)) undo_log_.remove(kUndoEntry);
}

std::shared_ptr<CloudAddress> CloudCaller::find_or_make(const Address& address) {
  auto& entry = all_[address];
  if (!entry) entry = std::make_shared<CloudAddress>(CloudAddress{.address = address});
  return entry;
}

bool CloudCaller::is_idle() const {
  return std::ranges::all_of(all_,
                             [](const auto& entry) { return entry.second->attachment.is_idle(); });
}

void CloudCaller::review() {
  if (calling_since_) return;
  std::erase_if(all_, [](const auto& entry) {
    return entry.second.use_count() == 1 && entry.second->attachment.is_idle();
  });
  const TimePoint now = loop_.now();
  std::shared_ptr<CloudAddress> first;
  TimePoint first_place = TimePoint::max();
  Deadline later;
  for (const auto& [address, entry] : all_) {
    const Deadline due = entry->attachment.due();
    if (!due || *due > now) {
      later = earliest(later, due);
    } else if (const TimePoint place = queue_position(entry->attachment, *due);
               place < first_place) {
      first = entry;
      first_place = place;
    }
  }
  // A call cannot be cancelled, so no new call starts while a call of the previous daemon is still
  // running.
  if (first && undo_log_.is_locked(kUndoEntry)) {
    timer_.set(now + kLockedPause);
    return;
  }
  timer_.set(first ? std::nullopt : later);
  if (first) start(first);
}

void CloudCaller::start(const std::shared_ptr<CloudAddress>& entry) {
  const cloud::Call call = entry->attachment.begin();
  undo_log_.add(kUndoEntry);
  Job job = job_for(*entry->settings, entry->router, call, entry->address);
  job.lock = undo_log_.file_of(kUndoEntry);
  calling_since_ = loop_.now();
  runner_.run(std::move(job), [this, entry, call](const JobOutcome& outcome) {
    finish(*entry, call, outcome.result);
  });
}

void CloudCaller::finish(CloudAddress& entry, cloud::Call call, const health::Result& result) {
  const TimePoint now = loop_.now();
  CallTally& tally = entry.tallies.at(static_cast<size_t>(call));
  tally.runs++;
  tally.last = now - std::exchange(calling_since_, std::nullopt).value_or(now);
  task_.post();

  const cloud::State from = entry.attachment.state();
  entry.attachment.finish(result.passed, now);
  const cloud::State to = entry.attachment.state();
  if (to == cloud::State::attached) entry.verified_at = now;
  if (result.passed) {
    entry.failure.reset();
  } else {
    tally.failures++;
    const std::string text = fmt::format("{} failed: {}", to_string(call), result.detail);
    // If verify fails after a failed attach, keep the attach's error, because it is the cause.
    const bool is_effect = call == cloud::Call::verify && entry.failure &&
                           entry.failure->starts_with(to_string(cloud::Call::attach));
    if (!is_effect) entry.failure = text;
    if (from == to && !is_effect && entry.logged.may_log(to_string(call), now))
      log_warning(entry.router, fmt::format("{}: {}", to_string(entry.address), text));
  }
  if (from != to) report(entry, from);
}

void CloudCaller::report(const CloudAddress& entry, cloud::State from) const {
  const cloud::Attachment& attachment = entry.attachment;
  std::string text =
      fmt::format("{} is {}", to_string(entry.address), to_string(attachment.state()));
  if (const auto took = attachment.attach_time()) text += ", after " + to_string(*took);
  if (entry.failure) {
    text = fmt::format("{} {}: {}", to_string(entry.address),
                       from == cloud::State::attached ? "is no longer known to be attached"
                                                      : "may still be attached",
                       *entry.failure);
  }
  on_change_(entry.router, entry.address, attachment.state(), entry.failure.has_value(), text);
}

}  // namespace vx

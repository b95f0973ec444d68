// Decides when a Backup sends BACKUP ADVERTISEMENTs (draft-ietf-rtgwg-vrrp-bfd-p2p section 3.6.2).
//
// An Active keepalived postpones its next advert by a whole interval whenever it receives a packet
// for its VRID, even a packet that it discards. A Backup that sends on its own timer could
// therefore silence keepalived, and then take it for dead. So, except in strict mode, a Backup
// sends nothing while the Active's advert is overdue. Once an Active has been late, the Backup
// sends only straight after that Active's adverts.
#pragma once

#include <algorithm>

#include "proto/vrrp/settings.h"

namespace vx::vrrp {

class BackupSchedule {
 public:
  /// `settings` must outlive the schedule.
  explicit BackupSchedule(const Settings& settings) : settings_(settings) {}

  void sent(TimePoint now) { next_ = now + interval(); }

  /// The caller sends the first BACKUP ADVERTISEMENT itself, on entering Backup.
  void start(TimePoint now) {
    active_.reset();
    in_step_ = false;
    speak_until_ = now + settings_.advert_interval / 2;
    sent(now);
  }

  void stop() { next_.reset(); }
  bool is_running() const { return next_.has_value(); }

  void hear_active(const Candidate& active, TimePoint now) {
    const bool same = active_ && active_->address == active.address;
    in_step_ = !settings_.strict && same && (in_step_ || now > speak_until_);
    active_ = active;
    speak_until_ = in_step_ ? now : now + active.interval + active.interval / 8;
    if (in_step_ && next_ && *next_ <= now + active.interval / 2) next_ = now;
  }

  Deadline deadline() const {
    return settings_.strict || next_ <= speak_until_ ? next_ : std::nullopt;
  }

  /// The interval that other routers may expect, which is the one to put in the packet.
  Duration interval() const {
    return std::max(settings_.backup_advert_interval, in_step_ && active_ ? active_->interval : 0s);
  }

 private:
  const Settings& settings_;
  Deadline next_;
  TimePoint speak_until_;
  std::optional<Candidate> active_;
  bool in_step_ = false;
};

}  // namespace vx::vrrp

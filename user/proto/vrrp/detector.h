// What a virtual router asks of a failure detector. The implementations are in user/proto/detect.
#pragma once

#include <optional>
#include <string>

#include "proto/vrrp/election.h"
#include "proto/vrrp/peer_table.h"

namespace vx::vrrp {

class Detector {
 public:
  /// The calls only set timers, so they may be made while the detector walks its sessions.
  class Listener {
   public:
    /// Orders listeners by age, with null first. Ordering them by pointer would differ from one run
    /// to the next, and a simulation could not be replayed.
    struct ByAge {
      bool operator()(const Listener* a, const Listener* b) const {
        return b && (!a || a->serial_ < b->serial_);
      }
    };

    virtual ~Listener() = default;
    virtual void active_lost(const Loss& loss) = 0;
    virtual void active_recovered(const Address& peer) = 0;
    /// This host may have missed BFD packets for a reason of its own, so silence does not prove
    /// that the Active has failed.
    virtual void bfd_input_missed(TimePoint now) = 0;
    /// An Active's session with one of its Backups has come Up or gone Down.
    virtual void backup_changed(const Address& backup, bool is_up, TimePoint now) = 0;
    /// The detector's state and VRRP's disagree (draft-nser-vrrp-sbfd section 5.1).
    virtual void inconsistent(const std::string& what, TimePoint now) = 0;

   private:
    static inline uint64_t count_ = 0;
    uint64_t serial_ = count_++;
  };

  /// Destroying a detector ends its sessions.
  virtual ~Detector() = default;

  /// Called on an Active: show the Backups that this router is alive, until `lease_end`.
  virtual void serve(TimePoint lease_end, bool leaving) = 0;
  /// Called before `serve`. A quiet Active must send nothing from the virtual MAC.
  virtual void set_quiet(bool /*is_quiet*/) {}
  /// Called on a Backup that has no Active to watch yet.
  virtual void stand_by() = 0;
  /// Called on a Backup: `advert` came from the Active.
  virtual void follow(const Address& active, const Advert& advert, TimePoint now) = 0;
  /// Called on a Backup: `router` sent priority 0.
  virtual void resigned(const Address& /*router*/) {}
  /// The peer table has changed, or `Listener::backup_changed` was called.
  virtual void review(const PeerTable& /*peers*/, TimePoint /*now*/) {}

  /// The settings have changed, but not `detect`.
  virtual void reconfigure() = 0;
  /// The advert schedule, which routers share if they share BFD sessions.
  virtual AdvertSchedule& advert_schedule() = 0;
  /// The discriminator that a Backup last took from a type 2 advert.
  virtual std::optional<uint32_t> followed_discriminator() const { return std::nullopt; }
  /// The discriminator that an Active puts into its type 2 adverts.
  virtual std::optional<uint32_t> discriminator() const { return std::nullopt; }
  /// The interval of the session that is Up with the Active, if there is one.
  virtual std::optional<Duration> watch_interval() const = 0;
  /// That session, if this Backup is first in line, and so takes over at the verdict with no skew.
  virtual std::optional<uint32_t> deciding_session() const { return std::nullopt; }
  /// Why a Backup is not protected. Returns nothing while the session may still be starting.
  virtual std::optional<std::string> warning(TimePoint now) const = 0;
};

}  // namespace vx::vrrp

// What a virtual router asks of a failure detector. user/detect implements it.
#pragma once

#include <optional>
#include <string>

#include "vrrp/election.h"
#include "vrrp/peer_table.h"

namespace vx::vrrp {

class Detector {
 public:
  /// The calls only set timers, so they may be made while the detector walks its sessions.
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void active_lost(const Loss& loss) = 0;
    virtual void active_recovered(const Address& peer) = 0;
    /// This host has been deaf to BFD, through no fault of the Active's.
    virtual void deafened(TimePoint now) = 0;
    /// An Active's session with one of its Backups has come Up or gone Down.
    virtual void backup_changed(const Address& backup, bool is_up, TimePoint now) = 0;
    /// The detector's state and VRRP's disagree (draft-nser-vrrp-sbfd section 5.1).
    virtual void inconsistent(const std::string& what, TimePoint now) = 0;
  };

  /// Destroying a detector ends its sessions.
  virtual ~Detector() = default;

  /// Active: let Backups see that this router lives, until `lease_end`.
  virtual void serve(TimePoint lease_end, bool leaving) = 0;
  /// Backup, with no Active to watch yet.
  virtual void stand_by() = 0;
  /// Backup: `advert` came from the Active.
  virtual void follow(const Address& active, const Advert& advert, TimePoint now) = 0;
  /// Backup: `router` sent priority 0.
  virtual void resigned(const Address& /*router*/) {}
  /// The peer table has changed, or `Listener::backup_changed` was called.
  virtual void review(const PeerTable& /*peers*/, TimePoint /*now*/) {}

  /// The settings have changed, but not `detect`.
  virtual void reconfigure() = 0;
  /// Shared by the routers whose BFD is.
  virtual Cadence& cadence() = 0;
  /// What a Backup last took from a type 2 advert.
  virtual std::optional<uint32_t> followed_discriminator() const { return std::nullopt; }
  /// What an Active puts into a type 2 advert.
  virtual std::optional<uint32_t> discriminator() const { return std::nullopt; }
  /// The interval of the session that is Up with the Active, if there is one.
  virtual std::optional<Duration> watch_interval() const = 0;
  /// Why a Backup is not protected, once that has lasted too long to be a session starting.
  virtual std::optional<std::string> warning(TimePoint now) const = 0;
};

}  // namespace vx::vrrp

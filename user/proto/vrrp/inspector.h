// Checks each received packet against one router's settings. It decides what must be discarded and
// what merely differs, and words the warning for the operator.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "proto/vrrp/settings.h"

namespace vx::vrrp {

struct MismatchCounters {
  uint64_t intervals = 0;
  uint64_t addresses = 0;
  uint64_t owners = 0;
  DropCounters dropped;
};

/// The advert that a router with these settings starts with. The caller sets the priority and the
/// type.
Advert advert_of(const Settings& settings);

class Inspector {
 public:
  using Notify =
      std::function<void(std::string_view topic, const std::string& text, TimePoint now)>;

  /// `settings` must outlive the inspector.
  Inspector(const Settings& settings, Notify notify);

  /// The settings have changed.
  void reconfigure();
  /// Keeps a checksum form that was learnt from the peers earlier, if the settings allow that.
  void resume(ChecksumForm learnt);

  /// Nothing if the packet is discarded. `own` is the address that this router sends from.
  std::optional<Advert> admit(const wire::IpPacket& packet, const Address& own, bool is_active,
                              TimePoint now);
  /// An Active has heard `rival`, which ranks lower and should yield. Returns true once the rival
  /// has had time to yield and has not.
  bool note_rival(const Candidate& rival, TimePoint now);

  /// The advert that this router sends. The caller sets the priority and the type.
  const Advert& own_advert() const { return ours_; }
  const MismatchCounters& counters() const { return counters_; }

 private:
  struct Rivalry {
    Address address;
    TimePoint since;
    TimePoint until;
  };

  std::optional<Drop> check(const wire::IpHeader& header, const Advert& advert,
                            const Address& own) const;
  std::string explain(Drop drop, const wire::IpPacket& packet, const Advert* advert) const;
  std::string explain_ttl(const wire::IpHeader& header) const;
  std::string explain_authentication(const Authentication& theirs) const;
  bool same_addresses(const Advert& advert) const;
  void compare(const Address& source, const Advert& advert, TimePoint now);
  void follow_checksum_form(const Address& source, const Advert& advert, TimePoint now);

  const Settings& settings_;
  Notify notify_;
  Advert ours_;
  TimePoint rfc_form_heard_until_;
  std::optional<Rivalry> rivalry_;
  MismatchCounters counters_;
};

}  // namespace vx::vrrp

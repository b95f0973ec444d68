// One virtual router: it checks adverts against its settings, runs the election, and carries out
// the result on a Host and a Detector. It owns neither, and does no I/O of its own.
//
// router_adverts.cpp sends its adverts. router_rivals.cpp has what it does about a second Active
// that the election cannot see.
#pragma once

#include <optional>
#include <string>

#include "proto/base/notices.h"
#include "proto/vrrp/announcer.h"
#include "proto/vrrp/backup_schedule.h"
#include "proto/vrrp/detector.h"
#include "proto/vrrp/election.h"
#include "proto/vrrp/inspector.h"
#include "proto/vrrp/rival_check.h"
#include "proto/vrrp/yield_repeater.h"

namespace vx::vrrp {

class Host {
 public:
  virtual ~Host() = default;
  /// Asked when a takeover is due. After a refusal it is asked again at each Router::expire.
  virtual bool may_take() = 0;
  /// Takes the addresses. Returns the reason if it cannot.
  virtual std::optional<std::string> take() = 0;
  /// Answers for the addresses and the virtual MAC until `lease_end`.
  virtual void serve_until(TimePoint lease_end) = 0;
  virtual void release() = 0;
  virtual void send(const Advert& advert) = 0;
  virtual void announce() = 0;
  /// Whether other routers are waiting for their turn to take over. If so, this router sends only
  /// what is needed to draw the traffic, and the host calls Router::catch_up once they have all
  /// taken over.
  virtual bool is_hurried() const { return false; }
  /// Another host has been acting as Active, or may have been.
  virtual void suspect_rival() {}
  /// Asks by ARP or ND whether another host has the address. An answer leads to Router::claimed.
  virtual void ask_for_address() {}
  /// Another Active does not hear this router's adverts.
  virtual void adverts_unheard() {}
  /// Another host has claimed an address, and no advert has come from it.
  virtual void rival_unheard() {}
  /// How much longer than usual a takeover on the detector's word must wait, until
  /// Router::release_hold. Returns nothing if there must be no takeover.
  virtual std::optional<Duration> weigh(const Loss& /*loss*/) { return 0s; }
  /// Whether `loss` has opened an armed gate, and that gate is still open.
  virtual bool kernel_serves(const Loss& /*loss*/) const { return false; }
  virtual void takeover_confirmed() {}
  /// The Active that was replaced in `takeover` has taken the role back.
  virtual void takeover_reverted(const Provisional& /*takeover*/) {}

  virtual void report(const Transition& transition) = 0;
  virtual void warn(const std::string& text) = 0;
  /// Asks for Router::expire at `deadline`, in place of any earlier request.
  virtual void wake_at(Deadline deadline) = 0;
};

struct RouterCounters {
  uint64_t transitions = 0;
  uint64_t adverts_received = 0;
  uint64_t backup_adverts_received = 0;
  uint64_t inconsistencies = 0;
  uint64_t became_active = 0;
  uint64_t left_active = 0;
  uint64_t resignations_received = 0;
  uint64_t resignations_sent = 0;
};

class Router final : public Detector::Listener {
 public:
  /// `settings` and `host` must outlive the router.
  Router(const Settings& settings, Host& host);
  Router(const Router&) = delete;
  Router& operator=(const Router&) = delete;

  /// `detector` is null for plain VRRP, and is used until the router leaves Backup and Active.
  void start(const Address& primary, Detector* detector, TimePoint now);
  /// In place of `start`, for a router that was Backup or Active in the previous process.
  void resume(const Checkpoint& checkpoint, Detector* detector, TimePoint now);
  /// The settings have changed, but not the VRID or the family. `detector` may be a new one.
  void reconfigure(Detector* detector, TimePoint now);
  /// An Active advertises now, and so has the longest lease that it can.
  void renew_lease(TimePoint now);
  /// Sends the packets that were left out of a takeover because Host::is_hurried was true.
  void catch_up(TimePoint now);
  bool is_behind() const { return is_behind_; }
  void stop(TimePoint now, std::string why = "asked to stop");
  void leave(Departure departure, TimePoint now);
  void stay(TimePoint now);
  void fail(std::string why, TimePoint now);
  void give_way(const Candidate& successor, bool is_invited, TimePoint now) {
    apply(election_.give_way(successor, is_invited, now), now);
  }
  void abdicate(Cause cause, TimePoint now) {
    apply(election_.abdicate(std::move(cause), now), now);
  }
  void set_standing(Standing standing, TimePoint now);
  void prompt_offer(TimePoint now);
  void take_offer(TimePoint now);
  void release_hold(TimePoint until);
  void share_provisional(Deadline until) { election_.share_provisional(until); }
  /// An Active that hears nothing steps aside. It sends priority 0, and then nothing that would
  /// draw the traffic back. It stays Active, and serves whatever reaches it.
  void set_quiet(bool is_quiet, TimePoint now);
  /// Until then, a worse Active that was heard lately may still be there.
  TimePoint rival_heard_until() const { return rival_heard_until_; }
  bool is_quiet() const { return is_quiet_; }
  /// Keeps an Active's BFD, but nothing else, from being sent from the virtual MAC.
  void spare_virtual_mac(bool spares, TimePoint now);
  /// Sends the next advert now, whether that is an Active's or a BACKUP ADVERTISEMENT.
  void advertise_now(TimePoint now);
  /// The same, but an Active that is leaving repeats its resignation.
  void repeat_advert(TimePoint now);
  /// `packet` carries this router's VRID and is otherwise unchecked. It has been in a queue for
  /// `age`. Returns the advert, unless it was discarded.
  std::optional<Advert> receive(const wire::IpPacket& packet, TimePoint now, Duration age = 0s);
  void stalled(Duration length, TimePoint now);
  /// Adverts were lost in this host's own queue.
  void overflowed(TimePoint now);
  /// At `at`, the host with this MAC claimed one of the addresses in ARP or ND.
  void claimed(const Mac& by, TimePoint at, TimePoint now);
  void expire(TimePoint now);
  /// Announces an Active's addresses again, for example because their MAC has changed.
  void announce_again(TimePoint now);
  /// Shows a warning for a few advert intervals, and logs it at a bounded rate.
  void notice(std::string_view topic, const std::string& text, TimePoint now);

  void active_lost(const Loss& loss) override;
  void active_recovered(const Address& peer) override;
  void bfd_input_missed(TimePoint now) override;
  void backup_changed(const Address& backup, bool is_up, TimePoint now) override;
  void inconsistent(const std::string& what, TimePoint now) override;

  Checkpoint checkpoint() const;
  const Election& election() const { return election_; }
  ChecksumForm checksum_form() const { return inspector_.own_advert().checksum; }
  const RouterCounters& counters() const { return counters_; }
  const MismatchCounters& mismatches() const { return inspector_.counters(); }
  /// The routers heard within their last three intervals, and those configured.
  std::vector<Candidate> peers(TimePoint now) const;
  std::vector<std::string> warnings(TimePoint now) const;

 private:
  void use(Detector* detector);
  /// The interval of a session that is Up with the Active and may cause a takeover.
  std::optional<Duration> watch_interval() const {
    return detector_ && !settings_.bfd_observe ? detector_->watch_interval() : std::nullopt;
  }
  bool is_watching() const { return watch_interval().has_value(); }
  void note_watching();
  void resign_quietly(TimePoint now);
  void send_resignation(const Actions& actions, const Advert* prompt);
  void rejoin(std::optional<uint32_t> active_reflector, TimePoint now);
  void review_lease(TimePoint now);
  void remind_winner(TimePoint now);
  void check_for_rival(TimePoint now);
  void report_blocked(const std::string& evidence, TimePoint now);
  void hear_active(const Candidate& sender, const Advert& advert, TimePoint now);
  /// `prompt` is the advert being answered, if any.
  void apply(const Actions& actions, TimePoint now, const Advert* prompt = nullptr);
  /// Carries out a transition to Active.
  void take_over(const Transition& transition, TimePoint now);
  void extend_lease();
  /// If the host refuses the addresses, the router goes from `from` to Fault, never through Active.
  bool take_addresses(State from, TimePoint now);
  bool may_announce_later() const;
  void enter_state(const Transition& transition, TimePoint now);
  void conclude(const std::optional<Transition>& transition, TimePoint now);
  /// With `plain_only`, no S-BFD type 2 advert is sent.
  void advertise(uint8_t priority, const Advert* prompt, bool plain_only = false);
  void advertise_as_backup(uint8_t priority);
  void reschedule();

  const Settings& settings_;
  Host& host_;
  Detector* detector_ = nullptr;
  Election election_;
  Announcer announcer_{settings_};
  YieldRepeater yield_repeater_;
  RivalCheck rival_check_;
  Inspector inspector_;
  PeerTable peers_;
  BackupSchedule backup_schedule_{settings_};
  bool is_behind_ = false;  // True from a hurried takeover until `catch_up`.
  bool took_over_on_silence_ = false;
  bool is_quiet_ = false;
  bool spares_virtual_mac_ = false;
  int resignations_left_ = 0;  // Of a quiet Active.
  Deadline resign_at_;
  uint8_t advertised_priority_ = 0;  // In the last advert.
  Deadline review_at_;
  /// When a packet last came, even one that was discarded. BACKUP ADVERTISEMENTs do not count.
  Deadline active_heard_at_;
  TimePoint claims_unanswered_until_;
  TimePoint rival_heard_until_;
  Notices notices_;
  RouterCounters counters_;
};

}  // namespace vx::vrrp

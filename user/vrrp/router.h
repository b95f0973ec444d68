// One virtual router: it checks adverts against its settings, runs the election, and carries out
// the result on a Host and a Detector. It owns neither, and does no I/O of its own.
#pragma once

#include <optional>
#include <string>

#include "base/notices.h"
#include "vrrp/announcer.h"
#include "vrrp/backup_schedule.h"
#include "vrrp/detector.h"
#include "vrrp/election.h"
#include "vrrp/inspector.h"
#include "vrrp/reminder.h"
#include "vrrp/rival_check.h"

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
  /// Whether other routers are waiting for their turn to take over. If so, this one sends only what
  /// draws the traffic, and the host calls Router::catch_up once they all have.
  virtual bool is_hurried() const { return false; }
  /// Another host has been acting as Active, or may have been.
  virtual void suspect_rival() {}
  /// Asks by ARP or ND whether another host has the address. An answer leads to Router::claimed.
  virtual void ask_for_address() {}
  /// Another Active does not hear this router's adverts.
  virtual void adverts_unheard() {}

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
  void resume(const Memory& memory, Detector* detector, TimePoint now);
  /// The settings have changed, but not the VRID or the family. `detector` may be a new one.
  void reconfigure(Detector* detector, TimePoint now);
  /// An Active advertises now, and so has the longest lease that it can.
  void renew_lease(TimePoint now);
  /// Sends what a hurried takeover left out.
  void catch_up(TimePoint now);
  bool is_behind() const { return is_behind_; }
  void stop(TimePoint now, std::string why = "asked to stop");
  void leave(Departure departure, TimePoint now);
  void stay(TimePoint now);
  void fail(std::string why, TimePoint now);
  /// `packet` carries this router's VRID and is otherwise unchecked. It has been in a queue for
  /// `age`.
  void receive(const wire::IpPacket& packet, TimePoint now, Duration age = 0s);
  void stalled(Duration length, TimePoint now);
  /// Adverts were lost in this host's own queue.
  void overflowed(TimePoint now);
  /// At `at`, the host with this MAC spoke for one of the addresses in ARP or ND.
  void claimed(const Mac& by, TimePoint at, TimePoint now);
  void expire(TimePoint now);
  /// An Active's addresses now stand behind another MAC.
  void announce_again(TimePoint now);
  /// Shows a warning for a few advert intervals, and logs it at a bounded rate.
  void notice(std::string_view topic, const std::string& text, TimePoint now);

  void active_lost(const Loss& loss) override;
  void active_recovered(const Address& peer) override;
  void deafened(TimePoint now) override;
  void backup_changed(const Address& backup, bool is_up, TimePoint now) override;
  void inconsistent(const std::string& what, TimePoint now) override;

  Memory memory() const;
  const Election& election() const { return election_; }
  ChecksumForm checksum_form() const { return inspector_.own_advert().checksum; }
  const RouterCounters& counters() const { return counters_; }
  const MismatchCounters& mismatches() const { return inspector_.counters(); }
  /// The routers heard within their last three intervals, and those configured.
  std::vector<Candidate> peers(TimePoint now) const;
  std::vector<std::string> warnings(TimePoint now) const;

 private:
  void use(Detector* detector);
  bool is_watching() const { return detector_ && detector_->watch_interval(); }
  void rejoin(std::optional<uint32_t> active_reflector, TimePoint now);
  void review_lease(TimePoint now);
  void remind_winner(TimePoint now);
  void check_for_rival(TimePoint now);
  void report_blocked(const std::string& evidence, TimePoint now);
  void hear_active(const Candidate& sender, const Advert& advert, TimePoint now);
  /// `prompt` is the advert being answered, if any.
  void apply(const Actions& actions, TimePoint now, const Advert* prompt = nullptr);
  /// If the host refuses the addresses, the router goes from `from` to Fault, never through Active.
  bool take(State from, TimePoint now);
  bool may_announce_later() const;
  void conclude(const std::optional<Transition>& transition, TimePoint now);
  /// With `plain_only` it offers no S-BFD.
  void advertise(uint8_t priority, const Advert* prompt, bool plain_only = false);
  void advertise_as_backup(uint8_t priority);
  void reschedule();

  const Settings& settings_;
  Host& host_;
  Detector* detector_ = nullptr;
  Election election_;
  Announcer announcer_{settings_};
  Reminder reminder_;
  RivalCheck rival_check_;
  Inspector inspector_;
  PeerTable peers_;
  BackupSchedule backup_schedule_{settings_};
  bool is_behind_ = false;  // From a hurried takeover until `catch_up`.
  Deadline review_at_;
  Deadline active_heard_at_;  // Any router but a p2p Backup, even if its advert was discarded.
  TimePoint claims_unanswered_until_;
  Notices notices_;
  RouterCounters counters_;
};

}  // namespace vx::vrrp

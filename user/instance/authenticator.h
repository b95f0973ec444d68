// Signs one router's adverts and peer messages, and lets through only those of its peers that are
// genuine and new. docs/signing.md describes the protocol.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "proto/auth/freshness.h"
#include "proto/vrrp/peer_message.h"
#include "proto/vrrp/router.h"
#include "sys/loop.h"
#include "sys/random.h"

namespace vx {

class Authenticator : Immovable {
 public:
  /// Makes a VRRP message for one destination.
  using Encoder = std::function<Bytes(const wire::IpHeader&)>;

  /// The router's ways to its peers and to its BFD.
  class Host {
   public:
    virtual ~Host() = default;

    /// Sends a VRRP message from the interface's own MAC.
    virtual void send_vrrp(const Encoder& encode) = 0;
    virtual void send_message(vrrp::PeerMessage::Body body, const Address& to) = 0;
    /// As in BfdEndpoint.
    virtual std::optional<uint32_t> head_sequence() const = 0;
    virtual void anchor_tail(const Address& head, std::optional<uint32_t> sequence) = 0;
    virtual bool is_watching() const = 0;
  };

  struct Counters {
    uint64_t verified = 0;
    uint64_t unsigned_accepted = 0;
    uint64_t challenges = 0;
  };

  /// Every argument must outlive this.
  Authenticator(Loop& loop, Random& random, const vrrp::Settings& settings, vrrp::Router& router,
                Host& host);

  // Both return their argument unchanged if the router does not sign.
  /// The result is for one send, to be made at once.
  Encoder sign(Encoder encode);
  vrrp::PeerMessage sign(vrrp::PeerMessage message);

  /// Returns the VRRP message without its signature, unless it was discarded or was a challenge.
  std::optional<Bytes> admit(const wire::IpPacket& packet);
  /// Likewise returns the message inside.
  std::optional<vrrp::PeerMessage> admit(const vrrp::PeerMessage& message);

  const Counters& counters() const { return counters_; }
  const vrrp::DropCounters& dropped() const { return dropped_; }

 private:
  /// A packet whose signature is right.
  struct Verified {
    Address source;
    auth::Stamp stamp = 0;
    auth::Channel channel = auth::Channel::vrrp;
  };

  /// Most routers have no keys, so this is made when it is first needed.
  struct State {
    auth::Stamper stamper;
    auth::Freshness freshness;
  };

  State& state();
  auth::Now now() const;
  const auth::Key* active_key() const;
  std::optional<vrrp::Drop> judge(const Verified& packet);
  bool admit_unsigned(const Address& source, auth::Channel channel);
  bool admit_signed(const Verified& packet);
  void note_unverified(const Address& source);
  void receive(const Verified& packet, const auth::Challenge& challenge);
  void challenge(const Address& peer, auth::Channel channel, bool wants_advert);
  void send(const auth::Challenge& challenge, const Address& to, bool also_as_message);
  void ask_for_head_sequence();
  void repeat_advert();
  void send_owed_challenges();
  void discard(vrrp::Drop drop, const Address& source, auth::Channel channel);
  bool may_word_warning();

  Loop& loop_;
  Random& random_;
  const vrrp::Settings& settings_;
  vrrp::Router& router_;
  Host& host_;
  std::unique_ptr<State> state_;
  TimePoint may_warn_at_;
  TimePoint may_advertise_at_;
  TimePoint proven_at_;
  bool can_ask_active_ = false;
  Duration head_pause_{};
  Loop::Timer head_timer_;
  Loop::Timer advert_timer_;
  std::map<Address, auth::Channel> owed_challenges_;
  Loop::Timer challenge_timer_;
  Counters counters_;
  vrrp::DropCounters dropped_;
};

}  // namespace vx

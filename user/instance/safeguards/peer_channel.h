// One router's end of the peer messages. It also relays adverts through them when those do not
// arrive in the usual way.
#pragma once

#include <functional>
#include <optional>

#include "link/neighbors/neighborhood.h"
#include "proto/vrrp/advert_relay.h"
#include "proto/vrrp/router.h"

namespace vx {

class PeerChannel : Immovable {
 public:
  using Signer = std::function<vrrp::PeerMessage(vrrp::PeerMessage)>;

  PeerChannel(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router, Signer sign);

  /// Pass null when the link goes.
  void attach(Neighborhood* link);
  bool is_open() const { return link_ && settings_.sends_peer_messages(); }
  /// Whether the message is for this router.
  bool admits(const vrrp::PeerMessage& message) const;
  void send(vrrp::PeerMessage::Body body, const std::optional<Address>& to = std::nullopt) const;

  /// Has the peers advertise at once, and send copies.
  void request_adverts();
  /// Does the same, and sends them copies too, because a rival may not hear this router's adverts.
  void reach_rival();
  void state_changed(const vrrp::Transition& transition);
  void advert_sent(const vrrp::Advert& advert) const;
  void advert_heard(const Address& source, const vrrp::Advert& advert);
  void receive(const Address& from, const vrrp::AdvertRequest& request);
  /// Passes the advert to the router, and returns it if the router took it.
  std::optional<vrrp::Advert> receive(const Address& from, const vrrp::RelayedAdvert& copy);

 private:
  bool is_expected(const Address& source, const vrrp::Advert& advert) const;
  void request_overdue_advert();
  void warn_of_block(const std::string& symptom);

  Loop& loop_;
  const vrrp::Settings& settings_;
  vrrp::Router& router_;
  Signer sign_;
  Neighborhood* link_ = nullptr;
  vrrp::AdvertRelay relay_;
  TimePoint answered_at_;
  Loop::Timer timer_;
};

}  // namespace vx

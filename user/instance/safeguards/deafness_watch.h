// Makes an Active step aside while it can send but hears nothing. Its adverts would otherwise keep
// the Backup from serving the clients that it cannot hear.
#pragma once

#include <optional>
#include <vector>

#include "instance/safeguards/peer_channel.h"
#include "vip/instance_dataplane.h"

namespace vx {

class DeafnessWatch : Immovable {
 public:
  static constexpr const char* kWarning =
      "this router hears nobody, so it has stepped aside: it sends no adverts, but serves whatever "
      "reaches it. Either it is alone on the LAN, or it cannot receive";

  /// The most that the router does about deafness. It steps aside only if every link that it
  /// serves is deaf.
  enum class Response : uint8_t {
    /// Its multipoint BFD stops coming from the virtual MAC, which would draw the traffic from a
    /// rival a hundred times a second. This needs less evidence, because no peer acts on it.
    spare_virtual_mac,
    step_aside,
  };

  /// `on_change` is called whenever `wants_to_step_aside` may have changed.
  DeafnessWatch(Loop& loop, const vrrp::Settings& settings, vrrp::Router& router,
                PeerChannel& channel, Loop::Callback on_change);

  /// Tests the hearing of the dataplane's links, and keeps doing so for a while. `witnesses` are
  /// hosts on the router's own link that should answer.
  void suspect(const InstanceDataplane& dataplane, Response response,
               const std::vector<Address>& witnesses);
  bool wants_to_step_aside() const { return is_responding_ && response_ == Response::step_aside; }
  void step_aside(bool does);
  /// Spares the virtual MAC whatever the tests say.
  void set_unneeded(bool is_unneeded);
  /// Ends the tests, and with them the response.
  void stop();
  /// Advertises and announces again, unless the clients follow the virtual MAC anyway.
  void take_clients_back();

 private:
  void note_result(size_t link, bool is_deaf);
  void respond(bool is_deaf);
  void spare_virtual_mac(bool does);

  Loop& loop_;
  const vrrp::Settings& settings_;
  vrrp::Router& router_;
  PeerChannel& channel_;
  Loop::Callback on_change_;
  Response response_ = Response::spare_virtual_mac;
  std::vector<ListenerHandle> tests_;
  std::vector<std::optional<bool>> is_deaf_;  // By link.
  bool is_responding_ = false;
  bool is_sparing_ = false;
  bool is_unneeded_ = false;
  bool owes_announcement_ = false;
  Notices logged_;
  Loop::Timer timer_;
};

}  // namespace vx

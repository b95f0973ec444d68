// draft-ietf-rtgwg-vrrp-bfd-p2p among several routers. The defaults are 1 s adverts and 10 ms x 3.

#include <gmock/gmock.h>

#include "sim/protocol/lan.h"

namespace vx::sim {
namespace {

using vrrp::Settings;

class P2pTest : public testing::Test {
 protected:
  Node& add(int host, uint8_t priority, const Adjust& adjust = {}) {
    return lan.add(host, priority, [&](Settings& s) {
      s.detect = vrrp::Detect::p2p;
      if (adjust) adjust(s);
    });
  }
  void settle() { lan.run(5050ms); }

  /// An Active that sends its next advert an interval after the last packet that it sent or heard.
  void add_deferring_active() {
    deferring_.set(lan.now() + 1s);
    lan.add(9, 1, [](Settings& s) { s.vrid = 9; });  // Only so that frames have somewhere to go.
    lan.loses = [this](const Frame& frame, const Address&) {
      if (vrrp::peek_vrid(frame.vrrp) == 51) deferring_.set(lan.now() + 1s + Lan::kDelay);
      return false;
    };
  }

  Lan lan;

 private:
  Agenda::Timer deferring_{
      lan, [this] {
        const wire::IpHeader header{ip("192.0.2.1"), ip("224.0.0.18"), vrrp::kProtocol};
        lan.send({.from = header.source,
                  .to = header.destination,
                  .vrrp = vrrp::encode({51, 254, 1s, {ip("192.0.2.100")}}, header)});
      }};
};

TEST_F(P2pTest, TheCriticalBackupTakesOverWithNoSkew) {
  const Node& a = add(1, 200);
  const Node& b = add(2, 2);
  const Node& c = add(3, 1);
  settle();
  a.machine.connected = false;
  EXPECT_LE(lan.until_active(b), 30ms + Lan::kDelay);
  EXPECT_EQ(b.transitions.back().cause.skew, 0s);
  EXPECT_LT(lan.run_until([&] { return c.is_protected(); }), 100ms);
}

TEST_F(P2pTest, ASilentBackupAgesOutAfterThreeOfItsOwnIntervals) {
  add(1, 255);
  const Node& c = add(3, 100);
  const Node& b = add(2, 150, [](Settings& s) { s.backup_advert_interval = 2s; });
  b.machine.connected = false;
  lan.run(5999ms);
  EXPECT_EQ(c.detector->critical_backup(), b.machine.address);
  lan.run(2ms);
  EXPECT_EQ(c.detector->critical_backup(), c.machine.address);
  EXPECT_EQ(c.router.peers(lan.now()).size(), 1);
}

TEST_F(P2pTest, AnActiveThatOnlyStopsHearingItsBackupKeepsTheAddress) {
  const Node& a = add(1, 200);
  const Node& b = add(2, 100);
  settle();
  bool first_down = true;
  lan.loses = [&](const Frame& frame, const Address& receiver) {
    if (receiver == a.machine.address) return true;
    return frame.kind == Frame::Kind::bfd && frame.bfd.state != bfd::State::up &&
           std::exchange(first_down, false);
  };
  lan.run(10s);
  EXPECT_EQ(std::tuple(first_down, b.transitions.size(), b.is_protected()),
            std::tuple(false, 1, false));
  lan.loses = {};
  EXPECT_LT(lan.run_until([&] { return b.is_protected(); }), 3s);
}

TEST_F(P2pTest, ALeavingBackupSaysSoAndEndsItsSession) {
  const Node& a = add(1, 200);
  Node& b = add(2, 100);
  settle();
  b.router.stop(lan.now());
  EXPECT_EQ(std::tuple(b.sent.back().from_backup, b.sent.back().priority), std::tuple(true, 0));
  lan.run(100ms);
  EXPECT_TRUE(a.router.peers(lan.now()).empty());
  EXPECT_EQ(a.machine.sessions.size() + b.machine.sessions.size(), 0);
}

TEST_F(P2pTest, AResignationEndsTheSessionAndStrictThenWaitsForSkewTime) {
  const auto strict = [](Settings& s) { s.strict = true; };
  Node& a = add(1, 200, strict);
  const Node& b = add(2, 100, strict);
  settle();
  a.router.stop(lan.now());
  EXPECT_EQ(lan.until_active(b), 609375us + Lan::kDelay);
  EXPECT_TRUE(b.machine.sessions.empty());
}

TEST_F(P2pTest, WithAConfiguredTableTheActiveSkipsADeadBackup) {
  const auto table = [](Settings& s) {
    s.p2p_peers = {{host_address(1), 200}, {host_address(2), 150}, {host_address(3), 100}};
  };
  const Node& a = add(1, 200, table);
  const Node& c = add(3, 100, table);
  settle();
  EXPECT_TRUE(c.is_protected());
  const Node& b = add(2, 150, table);
  settle();
  EXPECT_EQ(std::tuple(b.is_protected(), c.is_protected(), c.transitions.size()),
            std::tuple(true, false, 1));
  EXPECT_EQ(a.machine.sessions.size(), 1);
}

TEST_F(P2pTest, AShortLeaseDoesNotEndASessionThatAnotherRoutersBackupTrusts) {
  const auto table = [](Settings& s) {
    s.p2p_peers = {{host_address(1), 200}, {host_address(2), 150}, {host_address(3), 100}};
  };
  const auto brisk = [](Settings& s) {
    s.vrid = 52;
    s.advert_interval = 100ms;
  };
  const Node& a = add(1, 200, table);
  add(2, 150, table);
  const Node& c = add(3, 100, table);
  add(1, 200, brisk);
  add(3, 100, brisk);
  settle();
  ASSERT_TRUE(c.is_protected());

  a.machine.freeze();
  lan.run(1s);
  EXPECT_EQ(c.transitions.size(), 1);
}

TEST_F(P2pTest, BackupsDoNotSilenceAnActiveThatDefersToThem) {
  add_deferring_active();
  std::vector<const Node*> backups;
  for (const Duration interval : {1000ms, 100ms, 2500ms}) {
    lan.run(1700ms);
    backups.push_back(&add(2 + static_cast<int>(backups.size()), 250,
                           [&](Settings& s) { s.backup_advert_interval = interval; }));
  }
  lan.run(30s);
  for (const Node* backup : backups) {
    EXPECT_EQ(backup->transitions.size(), 1);
    EXPECT_EQ(backup->router.peers(lan.now()).size(), 3);
    EXPECT_GE(backup->router.counters().adverts_received, 28);
  }
  EXPECT_EQ(backups[1]->sent.back().interval, 1s);
}

TEST_F(P2pTest, AStrictBackupKeepsToItsTimerWhateverTheActiveDoes) {
  const Node& b = add(2, 100, [](Settings& s) { s.strict = true; });
  lan.run(3500ms);
  EXPECT_EQ(b.sent.size(), 4);
}

}  // namespace
}  // namespace vx::sim

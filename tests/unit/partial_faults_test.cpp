// The pure parts of what is done about partial faults, and their keys.

#include "config_fixture.h"
#include "literals.h"
#include "proto/bfd/margin.h"
#include "proto/health/references.h"
#include "proto/vrrp/damping.h"
#include "proto/vrrp/peer_message.h"

namespace vx {
namespace {

using testing::ElementsAre;

constexpr TimePoint kBeginning{1h};

TEST(PeerMessage, FollowsAnArpRequestThatNobodyAnswers) {
  const vrrp::PeerMessage message{51, 7, ip("192.0.2.2"), ip("192.0.2.1"),
                                  vrrp::Hello{10ms, 3, 1, 2, false, true, true}};
  EXPECT_EQ(
      encode(message, {2, 0, 0, 0, 0, 2}),
      hex("ffffffffffff 020000000002 0806 0001 0800 06 04 0001 020000000002 00000000 000000000000 "
          "e0000012"
          "56584450 02 04 33 00 00000007 c0000202 c0000201 05 03 00002710 00000001 00000002"));
}

TEST(PeerMessage, EveryKindSurvivesTheWireAndNoShorterFrameIsMisread) {
  for (const vrrp::PeerMessage::Body& body : std::vector<vrrp::PeerMessage::Body>{
           vrrp::AdvertRequest{true}, vrrp::RelayedAdvert{{9}}, vrrp::Hello{1s, 9, 3, 4, true},
           vrrp::Inquiry{2s, 10ms, 31ms}, vrrp::Evidence::lost_clients}) {
    const vrrp::PeerMessage message{1, 0, ip("fe80::2"), std::nullopt, body};
    const Bytes frame = encode(message, {});
    const ByteView arp = ByteView(frame).subspan(14);
    EXPECT_EQ(vrrp::decode_peer_message(arp), message);
    for (size_t size = 0; size < arp.size(); size++)
      EXPECT_FALSE(vrrp::decode_peer_message(arp.first(size)));
  }
}

TEST(Damping, StartsAtTheSecondFalseTakeoverAndRelaxesStepByStep) {
  vrrp::Damping damping;
  std::vector<int> factors;
  for (int count = 0; count < 5; count++) {
    damping.note_false_takeover(kBeginning);
    factors.push_back(damping.factor(kBeginning));
  }
  for (const auto later : {4min, 5min, 10min, 15min})
    factors.push_back(damping.factor(kBeginning + later));
  EXPECT_THAT(factors, ElementsAre(1, 4, 16, 64, 64, 64, 16, 4, 1));
  EXPECT_EQ(damping.ends_at(), kBeginning + 15min);
}

TEST(Damping, IgnoresFalseTakeoversThatAreFarApart) {
  vrrp::Damping damping;
  for (const auto at : {0min, 6min, 12min}) damping.note_false_takeover(kBeginning + at);
  EXPECT_EQ(damping.factor(kBeginning + 12min), 1);
}

TEST(Margin, SuggestsTimersWithAThirdToSpare) {
  const auto safe = [](Duration silence, Duration interval) {
    return bfd::Margin{.longest_silence = silence}.safe_timing(interval);
  };
  EXPECT_EQ(safe(10ms, 10ms), (bfd::Timing{10ms, 3}));
  EXPECT_EQ(safe(41ms, 10ms), (bfd::Timing{10ms, 7}));
  EXPECT_EQ(safe(340ms, 1ms), (bfd::Timing{2ms, 255}));
}

/// Asks until the references are lost, and returns how long that took.
Duration time_to_lose(health::References& references, TimePoint from) {
  TimePoint now = from;
  while (!references.lost_at()) references.expire(now = std::max(now, references.deadline()));
  return now - from;
}

TEST(References, AreLostAfterASecondOrSoonerIfBfdAgrees) {
  health::References alone({ip("192.0.2.9")}, kBeginning);
  EXPECT_EQ(time_to_lose(alone, kBeginning), 1s);
  health::References corroborated({ip("192.0.2.9")}, kBeginning);
  corroborated.hurry(true, kBeginning);
  EXPECT_EQ(time_to_lose(corroborated, kBeginning), 300ms);
}

TEST(References, AreNotLostToAStallOfThisHost) {
  health::References references({ip("192.0.2.9")}, kBeginning);
  references.expire(kBeginning);
  references.expire(kBeginning + 1min);
  EXPECT_FALSE(references.lost_at());
}

TEST(References, AreAskedInTurnUntilOneFailsToAnswer) {
  const std::vector hosts{ip("192.0.2.8"), ip("192.0.2.9")};
  health::References references(hosts, kBeginning);
  EXPECT_EQ(references.expire(kBeginning), hosts);
  references.answered(hosts[1], kBeginning);
  EXPECT_THAT(references.expire(references.deadline()), ElementsAre(hosts[0]));
  EXPECT_EQ(references.expire(references.deadline()), hosts);
}

TEST(References, AnAnswerToAnEarlierQuestionProvesNothingNew) {
  const Address host = ip("192.0.2.9");
  health::References references({host}, kBeginning);
  references.expire(kBeginning);
  references.answered(host, kBeginning + 20ms);
  EXPECT_FALSE(references.have_answered_since(kBeginning + 10ms));
  references.hurry(false, kBeginning + 20ms);
  EXPECT_THAT(references.expire(kBeginning + 20ms), ElementsAre(host));
  EXPECT_TRUE(references.answered(host, kBeginning + 21ms));
  EXPECT_TRUE(references.have_answered_since(kBeginning + 10ms));
}

TEST(Http, ReadsAUrlWithAnAddressInIt) {
  const auto request_of = [](std::string_view url) {
    const health::HttpTarget target = health::HttpTarget::parse(url).value();
    return to_string(target.server) + ' ' + target.path;
  };
  EXPECT_EQ(request_of("http://localhost"), "127.0.0.1:80 /");
  EXPECT_EQ(request_of("http://[::1]?a=b#part"), "[::1]:80 /?a=b");
  EXPECT_EQ(request_of("http://192.0.2.1:8080/x/y"), "192.0.2.1:8080 /x/y");
  for (const char* bad :
       {"192.0.2.1", "http://example.com/", "http://192.0.2.1:0/", "http://192.0.2.1/a b",
        "http://192.0.2.1/\r\nHost: x", "http://user@192.0.2.1/", "http://"})
    EXPECT_FALSE(health::HttpTarget::parse(bad)) << bad;
}

TEST(Http, WaitsForTheFinalStatus) {
  const std::string response = "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 204";
  for (size_t size = 0; size < response.size(); size++)
    EXPECT_FALSE(health::parse_http_status(response.substr(0, size)));
  EXPECT_EQ(health::parse_http_status(response), 204);
  for (const char* other : {"220 mail", "HTTP/1.1 OK!", "HTTP/2 200 "})
    EXPECT_EQ(health::parse_http_status(other), 0);
}

TEST(Config, ReferenceHostsAreBystanders) {
  using config::router;
  EXPECT_THAT(config::load(router(R"(reference_hosts = ["2001:db8::9", "192.0.2.9"])"))
                  .router()
                  .reference_hosts,
              ElementsAre(ip("192.0.2.9"), ip("2001:db8::9")));
  config::expect_error(router(R"(reference_hosts = ["192.0.2.100"])"),
                       "which is a virtual address");
  config::expect_error(router(R"(reference_hosts = ["192.0.2.0/24"])"), "not a host's address");
  config::expect_error(router(R"(reference_hosts = ["192.0.2.9", "192.0.2.9"])"), "twice");
  const std::string key = "reference_hosts = [\"192.0.2.9\"]\n";
  config::expect_error(router(key + R"(peers = ["192.0.2.9"])"), "which is in peers");
  config::expect_error(router(key + "strict = true"), "strict = true");
  config::expect_error(router(key + "priority = 1"), "at least 2");
}

TEST(Config, ACheckHandsOverOrHasAWeight) {
  const auto file = [](const std::string& tracked, const std::string& keys) {
    return config::router("checks = [" + tracked + "]") + "[[check]]\nname = 'c'\n" + keys;
  };
  const std::string ping = "ping = '192.0.2.9'\n";
  EXPECT_TRUE(
      config::load(file("'c'", ping + "on_failure = 'handover'")).router().has_handover_check());
  EXPECT_TRUE(config::load(file("{name = 'c', on_failure = 'handover'}", ping))
                  .router()
                  .has_handover_check());
  config::expect_error(file("{name = 'c', weight = -5}", ping + "on_failure = 'handover'"),
                       "either a weight or");
  config::expect_error(file("'c'", "ping = 'fe80::9'"), "is link-local");
  config::expect_error(file("'c'", "http = 'https://192.0.2.9/'"), "cannot use TLS");
  config::expect_error(file("'c'", "http = 'http://example.com/'"), "with an address in it");
  config::expect_warning(file("'c'", ping + "user = 'root'"), "is ignored by a check of ping");
}

TEST(Config, ObservingNeedsADetector) {
  config::expect_warning(config::router("detect = 'none'\nbfd_observe = true"), "is ignored");
}

}  // namespace

}  // namespace vx

#include <map>
#include <random>

#include "config_fixture.h"
#include "proto/cloud/attachment.h"
#include "proto/vrrp/vip_config.h"

namespace vx::cloud {
namespace {

using testing::ElementsAre;

class CloudCalls : public testing::Test {
 protected:
  CloudCalls() { attachment.set_verify_interval(30s, now); }

  /// Each answer is y or n, and comes at once. Returns each call, after how long it was waited for.
  std::vector<std::string> play(std::string_view answers) {
    std::vector<std::string> calls;
    for (const char answer : answers) {
      const Duration wait = attachment.due().value_or(TimePoint{}) - now;
      now += wait;
      calls.push_back(fmt::format("{} {}", wait / 1ms, to_string(attachment.begin())));
      attachment.finish(answer == 'y', now);
    }
    return calls;
  }

  void settle() {
    attachment.claim(false, now);
    play("yyyyyyyy");
  }

  TimePoint now = TimePoint{} + 1h;
  Attachment attachment;
};

TEST_F(CloudCalls, AnElectionAttachesAndThenVerifiesAtGrowingIntervals) {
  EXPECT_TRUE(attachment.is_idle());
  attachment.claim(false, now);
  EXPECT_THAT(play("y"), ElementsAre("0 attach"));
  EXPECT_EQ(attachment.state(), State::attaching);
  EXPECT_THAT(play("yyyyyyyy"),
              ElementsAre("0 verify", "1000 verify", "2000 verify", "4000 verify", "8000 verify",
                          "16000 verify", "30000 verify", "30000 verify"));
  EXPECT_EQ(attachment.state(), State::attached);
}

TEST_F(CloudCalls, FailuresBackOffAndEachRetryAsksFirst) {
  attachment.claim(false, now);
  const auto calls = play(std::string(16, 'n'));
  EXPECT_THAT(calls, ElementsAre("0 attach", "0 verify", "0 attach", "500 verify", "0 attach",
                                 "1000 verify", "0 attach", "2000 verify", "0 attach",
                                 "4000 verify", "0 attach", "8000 verify", "0 attach",
                                 "10000 verify", "0 attach", "10000 verify"));
  play("yy");
  EXPECT_EQ(attachment.attach_time(), 35500ms);
}

TEST_F(CloudCalls, AnAnswerThatLagsBehindAnAttachIsAskedForAgain) {
  attachment.claim(false, now);
  EXPECT_THAT(play("ynny"), ElementsAre("0 attach", "0 verify", "0 verify", "0 attach"));
}

TEST_F(CloudCalls, AnAdoptedActiveOnlyVerifies) {
  attachment.claim(true, now);
  EXPECT_THAT(play("yy"), ElementsAre("0 verify", "1000 verify"));
  EXPECT_EQ(attachment.attach_time(), std::nullopt);
}

TEST_F(CloudCalls, ALossIsMendedAtOnceButAFightSlowsDown) {
  settle();
  EXPECT_THAT(play("nyy"), ElementsAre("30000 verify", "0 attach", "0 verify"));
  EXPECT_THAT(play("nyyny"),
              ElementsAre("1000 verify", "500 attach", "0 verify", "1000 verify", "1000 attach"));
  EXPECT_EQ(attachment.losses(), 3);
  play("yyyyyyy");
  EXPECT_THAT(play("ny"), ElementsAre("30000 verify", "0 attach"));
}

TEST_F(CloudCalls, RivalsBringTheNextVerifyForwardToOnceASecond) {
  settle();
  now += 5s;
  attachment.doubt(now);
  EXPECT_THAT(play("y"), ElementsAre("0 verify"));
  attachment.doubt(now);
  EXPECT_THAT(play("yyy"), ElementsAre("1000 verify", "1000 verify", "2000 verify"));
}

TEST_F(CloudCalls, AnAnswerFromAnEarlierRoleCountsForNothing) {
  settle();
  attachment.begin();
  attachment.release(true, now);
  attachment.claim(false, now);
  EXPECT_EQ(attachment.due(), std::nullopt);
  attachment.finish(true, now);
  EXPECT_EQ(attachment.state(), State::attaching);
  EXPECT_THAT(play("y"), ElementsAre("0 attach"));
}

TEST_F(CloudCalls, DetachIsTriedForAFewSecondsOrNotAtAll) {
  settle();
  attachment.release(true, now);
  EXPECT_THAT(play("nnnnn"),
              ElementsAre("0 detach", "0 detach", "500 detach", "1000 detach", "2000 detach"));
  EXPECT_TRUE(attachment.is_idle());
  EXPECT_EQ(attachment.state(), State::detached);
  settle();
  attachment.release(false, now);
  EXPECT_TRUE(attachment.is_idle());
}

// Three hosts and a provider whose calls fail, lie, and take effect up to a minute after they end.
class FlakyCloud {
 public:
  explicit FlakyCloud(uint32_t seed) : random_(seed) {
    for (Attachment& host : hosts_) host.set_verify_interval(30s, now_);
  }

  size_t pick(size_t count) { return random_() % count; }
  Attachment& host(size_t number) { return hosts_.at(number); }
  std::optional<size_t> holder() const { return holder_; }
  TimePoint now() const { return now_; }

  void run_for(Duration length, bool is_flaky) {
    for (const TimePoint end = now_ + length; now_ < end; now_ += 250ms) {
      for (size_t i = 0; i < hosts_.size(); i++) {
        if (is_due(hosts_.at(i).due(), now_)) call(i, is_flaky);
      }
      while (!events_.empty() && events_.begin()->first <= now_)
        events_.extract(events_.begin()).mapped()();
    }
  }

 private:
  void call(size_t by, bool is_flaky) {
    const Call call = host(by).begin();
    const auto up_to = [&](Duration most) { return most * static_cast<int>(pick(100)) / 100; };
    const TimePoint ends = now_ + up_to(3s);
    const bool works = !is_flaky || pick(3) != 0;
    const bool admits = !is_flaky || pick(3) != 0;
    events_.emplace(is_flaky && pick(4) == 0 ? ends + up_to(1min) : ends, [=, this] {
      if (works && call == Call::attach) holder_ = by;
      if (works && call == Call::detach && holder_ == by) holder_.reset();
    });
    events_.emplace(ends, [=, this] {
      host(by).finish(admits && (call != Call::verify || holder_ == by), now_);
    });
  }

  std::mt19937 random_;
  TimePoint now_ = TimePoint{} + 1h;
  std::array<Attachment, 3> hosts_;
  std::optional<size_t> holder_;
  std::multimap<TimePoint, std::function<void()>> events_;
};

TEST(CloudSimulation, TheProviderEndsUpNamingTheLastActive) {
  for (uint32_t seed = 1; seed <= 300; seed++) {
    FlakyCloud cloud(seed);
    size_t active = 0;
    for (int move = 0; move < 8; move++) {
      cloud.run_for(static_cast<int>(cloud.pick(40)) * 250ms, true);
      const size_t former = std::exchange(active, cloud.pick(3));
      cloud.host(former).release(cloud.pick(2) == 0, cloud.now());
      cloud.host(active).claim(cloud.pick(4) == 0, cloud.now());
    }
    cloud.run_for(2min, false);
    ASSERT_EQ(cloud.holder(), active) << "seed " << seed;
    for (size_t i = 0; i < 3; i++)
      ASSERT_EQ(cloud.host(i).state(), i == active ? State::attached : State::detached) << seed;
  }
}

std::string cloud_router(const std::string& keys,
                         const std::string& addresses = R"("192.0.2.100/24")") {
  const bool is_ipv4 = addresses.find(':') == std::string::npos;
  return config::router(fmt::format("peers = ['{}']\n[router.cloud]\n{}",
                                    is_ipv4 ? "192.0.2.2" : "2001:db8::2", keys),
                        addresses);
}

TEST(CloudConfig, MovesEveryAddressButTheLinkLocalOnes) {
  const auto loaded = config::load(cloud_router("command = ['p']", "'2001:db8::100/64'"));
  EXPECT_THAT(loaded.messages, testing::IsEmpty());
  const Settings expected{.command = {"p"},
                          .addresses = {Address::parse("2001:db8::100").value_or(Address())}};
  EXPECT_EQ(loaded.router().cloud, expected);
}

TEST(CloudConfig, ATranslatedAddressIsAdvertisedButNotPlaced) {
  const auto loaded =
      config::load(cloud_router("command = ['p']\ntranslated = true\naddresses = ['203.0.113.7']",
                                "'192.0.2.100/24', '203.0.113.7'"));
  EXPECT_EQ(loaded.router().addresses.size(), 2);
  EXPECT_THAT(own_interface_vips(loaded.router()).addresses,
              ElementsAre(loaded.router().addresses.front()));
}

TEST(CloudConfig, FaultsAreNamed) {
  for (const auto& [keys, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "command"},
           {"command = 'p'", "command must be a list"},
           {"command = []", "command must start with a program"},
           {"command = ['p']\naddresses = []", "addresses must list an address"},
           {"command = ['p']\naddresses = ['224.0.0.1']", "which a host cannot have"},
           {"command = ['p']\naddresses = ['192.0.2.9', '192.0.2.9']", "twice"},
           {"command = ['p']\ntimeout = '0s'", "timeout must be from 100ms"},
           {"command = ['p']\nverify_interval = '1ms'", "verify_interval must be from 100ms"},
           {"command = ['p']\npriority = 7", "move it above the [router.cloud] line"},
           {"health = '0.0.0.0:80'", "health must have a port from 1024"}}) {
    config::expect_error(cloud_router(keys), message);
  }
  config::expect_warning(config::router("cloud = {command = ['p']}"), "pass no multicast");
  config::expect_warning(cloud_router("command = ['absent']"), "is not a program");
}

TEST(CloudConfig, NoAddressOrPortIsClaimedTwice) {
  const auto second = [](const std::string& keys) {
    std::string text = cloud_router(keys, "'192.0.2.101'");
    return text.replace(text.find("51"), 2, "52");
  };
  const std::string health = "health = '0.0.0.0:9651'";
  config::expect_error(cloud_router(health) + second(health), "already used at line 6");
  config::expect_error("metrics = '0.0.0.0:9651'\n" + cloud_router(health),
                       "already used at line 1");
  config::expect_error(
      cloud_router("command = ['p']") + second("command = ['p']\naddresses = ['192.0.2.100']"),
      "moves 192.0.2.100, as does the one at line 6");
}

}  // namespace
}  // namespace vx::cloud

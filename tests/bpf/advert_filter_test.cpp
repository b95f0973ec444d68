// The filter of the advert sockets.

#include "link/advert_filter.h"
#include "bpf/fixture.h"
#include "os/bpf/handles.h"

namespace vx::test {
namespace {

class Sieve : public BpfTest, public testing::WithParamInterface<Family> {
 protected:
  void SetUp() override {
    BpfTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    advert_filter.emplace(object(), settings, kIfindex);
    set_ration(false);
  }

  static Address host(int number) {
    return ip((GetParam() == Family::ipv4 ? "192.0.2." : "fe80::") + std::to_string(number));
  }

  void set_ration(bool left) const {
    object().ration().set(0, {left ? 0 : to_kernel(std::chrono::steady_clock::now() + 1h)});
  }

  static Bytes advert(const std::function<void(vrrp::Advert&, wire::IpHeader&)>& change = {}) {
    vrrp::Advert message{51, 100, 1s, {host(100)}};
    wire::IpHeader header{host(2), vrrp::multicast_group(GetParam()), vrrp::kProtocol};
    if (change) change(message, header);
    return wire::multicast_frame(kPeerMac, header, encode(message, header));
  }

  bool passes(const Bytes& frame) const {
    bpf_test_run_opts options{.sz = sizeof(options),
                              .data_in = frame.data(),
                              .data_size_in = static_cast<uint32_t>(frame.size())};
    checked(bpf_prog_test_run_opts(os::fd_of(object().programs().advert_filter), &options),
            "run the sieve");
    return options.retval != 0;
  }

  vrrp::Settings settings{.vrid = 51, .addresses = {{host(100), 24}}};
  std::optional<AdvertFilterEntry> advert_filter;
};

TEST_P(Sieve, PassesSoundAdvertsOfEverySizeWhenTheRationIsSpent) {
  for (size_t count = 1; count <= 200; count++) {
    EXPECT_TRUE(passes(advert([&](auto& a, auto&) { a.addresses.assign(count, host(100)); })))
        << count;
  }
  EXPECT_TRUE(passes(advert([](auto& a, auto&) { a.discriminator = 7; })));
  EXPECT_TRUE(passes(advert([](auto& a, auto&) { a.from_backup = true; })));
  EXPECT_TRUE(passes(advert([](auto& a, auto&) { a.checksum = vrrp::ChecksumForm::rfc9568; })));
}

TEST_P(Sieve, PassesJunkOnlyWithinTheRation) {
  Bytes corrupt = advert();
  corrupt.back()++;
  Bytes truncated = advert();
  truncated.pop_back();
  for (const Bytes& junk : {corrupt, truncated, advert([](auto& a, auto&) { a.vrid++; }),
                            advert([](auto& a, auto&) { a.interval = {}; }),
                            advert([](auto& a, auto&) { a.version = vrrp::Version::v2; }),
                            advert([](auto&, auto& h) { h.ttl--; })}) {
    set_ration(false);
    EXPECT_FALSE(passes(junk));
    set_ration(true);
    EXPECT_TRUE(passes(junk));
  }
}

TEST_P(Sieve, PassesAnAdvertWithNoAddressesAndNotesWhenEachCame) {
  EXPECT_FALSE(advert_filter->last_arrival());
  const TimePoint before = std::chrono::steady_clock::now();
  EXPECT_TRUE(passes(advert([](auto& a, auto&) { a.addresses.clear(); })));
  const Deadline arrival = advert_filter->last_arrival();
  EXPECT_GE(arrival, before);
  EXPECT_TRUE(passes(advert([](auto& a, auto&) { a.from_backup = true; })));
  EXPECT_EQ(advert_filter->last_arrival(), arrival);
}

TEST_P(Sieve, TheRationIsAThousandAndThenAThousandASecond) {
  set_ration(true);
  const Bytes junk = advert([](auto& a, auto&) { a.vrid++; });
  const TimePoint start = std::chrono::steady_clock::now();
  int passed = 0;
  for (int i = 0; i < 20'000; i++) passed += passes(junk) ? 1 : 0;
  EXPECT_GE(passed, 1000);
  EXPECT_LE(passed, 1001 + (std::chrono::steady_clock::now() - start) / 1ms);
}

TEST_P(Sieve, FollowsTheHopAllowanceAndNeverPassesOtherProtocols) {
  settings.max_hops = 2;
  advert_filter->reconfigure();
  EXPECT_TRUE(passes(advert([](auto&, auto& h) { h.ttl = 253; })));
  EXPECT_FALSE(passes(advert([](auto&, auto& h) { h.ttl = 252; })));
  set_ration(true);
  EXPECT_FALSE(passes(advert([](auto&, auto& h) { h.protocol = 17; })));
}

INSTANTIATE_TEST_SUITE_P(Bpf, Sieve, testing::Values(Family::ipv4, Family::ipv6));

}  // namespace
}  // namespace vx::test

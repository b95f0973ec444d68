#include <linux/if.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <sched.h>

#include "bpf/fixture.h"

#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "link/bfd/bfd_maps.h"
#include "os/bpf/handles.h"
#include "os/netlink/netlink_socket.h"
#include "os/socket/socket.h"
#include "proto/wire/ip.h"

namespace vx::test {
namespace {

bool enter_own_namespace() {
  if (unshare(CLONE_NEWNET) != 0) return false;
  const ifinfomsg up{.ifi_index = kIfindex, .ifi_flags = IFF_UP, .ifi_change = IFF_UP};
  return os::NetlinkSocket().request(os::make_request(RTM_SETLINK, 0, up)) == 0;
}

Verdict verdict_of(bool is_xdp, uint32_t code) {
  const auto is = [&](int xdp, int tc) { return static_cast<int>(code) == (is_xdp ? xdp : tc); };
  if (is(XDP_PASS, TC_ACT_UNSPEC)) return Verdict::pass;
  if (is(XDP_DROP, TC_ACT_SHOT)) return Verdict::drop;
  return is(XDP_TX, TC_ACT_REDIRECT) ? Verdict::send : Verdict::other;
}

}  // namespace

Bytes ethernet(const Mac& to, const Mac& from, uint16_t type, ByteView payload) {
  Bytes frame(to.begin(), to.end());
  append(frame, from);
  append16(frame, type);
  append(frame, payload);
  return frame;
}

Bytes Datagram::frame() const {
  Bytes udp;
  for (const size_t field : {size_t{from_port}, size_t{to_port}, payload.size() + 8, size_t{0}})
    append16(udp, static_cast<uint16_t>(field));
  append(udp, payload);
  set16(udp, 6, wire::checksum(header, udp));
  return ip_frame(to_mac, from_mac, header, udp);
}

Bytes Datagram::marked_frame(uint16_t mark) const {
  Bytes marked = frame();
  if (header.source.family() == Family::ipv6) {
    set16(marked, 14 + 2, mark);
    return marked;
  }
  set16(marked, 14 + 4, mark);
  set16(marked, 14 + 10, 0);
  set16(marked, 14 + 10, wire::checksum(ByteView(marked).subspan(14, 20)));
  return marked;
}

bool eventually(const std::function<bool()>& condition) {
  for (const TimePoint end = std::chrono::steady_clock::now() + 5s;
       std::chrono::steady_clock::now() < end; std::this_thread::sleep_for(1ms)) {
    if (condition()) return true;
  }
  return condition();
}

void BpfTest::SetUp() {
  static const bool isolated = enter_own_namespace();
  if (!isolated) {
    ASSERT_FALSE(secure_getenv("CI")) << "cannot make a network namespace, and CI may not skip";
    GTEST_SKIP() << "needs root, to make a network namespace and load BPF programs";
  }
  object_ = std::make_unique<BpfObject>(bpf_, os::namespace_cookie());
  maps_ = std::make_unique<BfdMaps>(*object_, random_);
  events_ = bpf_.open_events(object_->events());
}

Outcome BpfTest::run(Hook hook, const Bytes& frame) const {
  if (hook == Hook::xdp) return run(object().programs().xdp_ingress, true, frame);
  return run(hook == Hook::tc ? object().programs().tc_ingress : object().programs().tc_egress,
             false, frame);
}

Outcome BpfTest::run(const BpfProgram& program, bool is_xdp, const Bytes& frame) const {
  const auto before = object().counter_totals();
  Outcome outcome{.frame = Bytes(4096)};
  bpf_test_run_opts options{.sz = sizeof(options),
                            .data_in = frame.data(),
                            .data_out = outcome.frame.data(),
                            .data_size_in = static_cast<uint32_t>(frame.size()),
                            .data_size_out = static_cast<uint32_t>(outcome.frame.size())};
  __sk_buff skb{};
  if (!is_xdp) {
    options.ctx_out = &skb;
    options.ctx_size_out = sizeof(skb);
  }
  checked(bpf_prog_test_run_opts(os::fd_of(program), &options), "run a BPF program");
  outcome.verdict = verdict_of(is_xdp, options.retval);
  outcome.priority = skb.priority;
  outcome.frame.resize(options.data_size_out);
  const auto after = object().counter_totals();
  for (size_t i = 0; i < after.size(); i++) {
    if (after[i] != before[i]) outcome.counted[after[i].first] = after[i].second - before[i].second;
  }
  return outcome;
}

void BpfTest::expect_untouched(Hook hook, const Bytes& frame) const {
  const Outcome outcome = run(hook, frame);
  EXPECT_EQ(outcome.verdict, Verdict::pass);
  EXPECT_EQ(outcome.frame, frame);
}

void BpfTest::expect_dropped(Hook hook, const Bytes& frame, const std::string& counter) const {
  const Outcome outcome = run(hook, frame);
  EXPECT_EQ(outcome.verdict, Verdict::drop) << counter;
  EXPECT_THAT(outcome.counted, testing::ElementsAre(testing::Pair(counter, 1)));
}

}  // namespace vx::test

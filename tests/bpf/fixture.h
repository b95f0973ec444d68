// The real BPF object, run through BPF_PROG_TEST_RUN in a network namespace of the tests' own.
#pragma once

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <gmock/gmock.h>

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <tuple>

#include "link/bfd/bfd_maps.h"
#include "literals.h"
#include "os/bpf/linux_bpf.h"
#include "os/linux_clock.h"
#include "proto/wire/frames.h"

namespace vx::test {

enum class Hook : uint8_t { xdp, tc, tc_egress };
enum class Verdict : uint8_t { pass, drop, send, other };

constexpr uint32_t kIfindex = 1;  // A test run arrives on the loopback interface.
constexpr Mac kLocalMac{2, 0, 0, 0, 0, 1};
constexpr Mac kPeerMac{2, 0, 0, 0, 0, 2};

struct Outcome {
  Verdict verdict;
  Bytes frame;
  uint32_t priority = 0;                    // At TC.
  std::map<std::string, uint64_t> counted;  // The counters that rose.
};

Bytes ethernet(const Mac& to, const Mac& from, uint16_t type, ByteView payload);

struct Datagram {
  Mac to_mac = kLocalMac;
  Mac from_mac = kPeerMac;
  wire::IpHeader header;
  uint16_t from_port = 0;
  uint16_t to_port = 0;
  Bytes payload;

  Bytes frame() const;
  /// As vrrp-xdp sends it.
  Bytes marked_frame(uint16_t mark = VX_PACKET_MARK) const;
  /// Where the UDP header starts.
  size_t udp_offset() const { return 14 + wire::ip_header_size(header.source.family()); }
};

/// Polls until `condition` holds, for at most five seconds.
bool eventually(const std::function<bool()>& condition);

class BpfTest : public testing::Test {
 protected:
  void SetUp() override;

  const BpfObject& object() const { return *object_; }
  BfdMaps& maps() { return *maps_; }
  SessionEvents& events() { return *events_; }

  Outcome run(Hook hook, const Bytes& frame) const;
  Outcome run_pacer(const Bytes& frame) const {
    return run(object().programs().tc_pacer, false, frame);
  }

  /// The frame goes on unchanged.
  void expect_untouched(Hook hook, const Bytes& frame) const;
  /// The frame is dropped, and `counter` alone rises.
  void expect_dropped(Hook hook, const Bytes& frame, const std::string& counter) const;

 private:
  Outcome run(const BpfProgram& program, bool is_xdp, const Bytes& frame) const;

  os::LinuxRandom random_;
  os::LinuxBpf bpf_;
  std::unique_ptr<BpfObject> object_;
  std::unique_ptr<BfdMaps> maps_;
  std::unique_ptr<SessionEvents> events_;
};

/// Runs at both hooks, for both families.
class BfdHookTest : public BpfTest, public testing::WithParamInterface<std::tuple<Hook, Family>> {
 public:
  static auto all() {
    return testing::Combine(testing::Values(Hook::xdp, Hook::tc),
                            testing::Values(Family::ipv4, Family::ipv6));
  }
  static std::string name(const testing::TestParamInfo<ParamType>& info) {
    return (std::get<Hook>(info.param) == Hook::xdp ? "Xdp" : "Tc") +
           std::string(to_string(std::get<Family>(info.param)));
  }

 protected:
  static Hook hook() { return std::get<Hook>(GetParam()); }
  static bool is_ipv4() { return std::get<Family>(GetParam()) == Family::ipv4; }
  static Address host(int number) {
    return ip((is_ipv4() ? "192.0.2." : "fe80::") + std::to_string(number));
  }
  static Endpoint local() { return {kIfindex, kLocalMac, {host(1), 24}}; }
};

}  // namespace vx::test

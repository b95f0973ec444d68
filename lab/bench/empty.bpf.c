// SPDX-License-Identifier: MIT OR GPL-2.0-only
// Programs that do nothing: the benchmark's control, and someone else's program in the tests.

#include <linux/bpf.h>
#include <linux/pkt_cls.h>

__attribute__((section("xdp"))) int empty_xdp(void) { return XDP_PASS; }

__attribute__((section("tc"))) int empty_tc(void) { return TC_ACT_UNSPEC; }

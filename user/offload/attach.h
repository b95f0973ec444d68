// Attaching one program to one link. A program of ours that is already there is replaced in a
// single step, so that no frame passes unseen.
#pragma once

#include <bpf/bpf.h>

#include "net/qdisc.h"

namespace vx::offload {

/// All zero if `program` is not one.
bpf_prog_info program_info(int program);

/// "the BPF program 17 (name)". The name needs CAP_SYS_ADMIN, and without it says how to look.
std::string describe_program(uint32_t id);

/// Attached by this daemon or an earlier one.
bool is_ours(const net::Filter& filter);
std::vector<net::Filter> our_filters(net::Netlink& netlink, uint32_t ifindex,
                                     net::Direction direction);
/// Returns the priority of `program`, or nothing if it is not attached.
std::optional<uint32_t> find_filter(net::Netlink& netlink, uint32_t ifindex,
                                    net::Direction direction, int program);
/// The link must have a qdisc for it. Returns the priority.
uint32_t attach_filter(net::Netlink& netlink, uint32_t ifindex, net::Direction direction,
                       int program);
void detach_filters(net::Netlink& netlink, uint32_t ifindex, net::Direction direction);

// XDP is native. The generic kind is slower than TC, and only the bypass uses it.

/// 0 if there is none.
uint32_t xdp_program_id(uint32_t ifindex);
/// In place of the program `former`, or if that is -1, of none. Throws the driver's reason if it
/// refuses.
void attach_xdp(uint32_t ifindex, int program, int former);
/// In place of whatever is there, which is for a link of our own.
void force_xdp(uint32_t ifindex, int program);
void force_generic_xdp(uint32_t ifindex, int program);
/// Does nothing if another program is attached.
void detach_xdp(uint32_t ifindex, int program);

}  // namespace vx::offload

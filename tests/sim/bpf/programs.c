// The real BPF programs, compiled for the host. What libbpf's bpf_helpers.h would give them is
// here, and in helpers.cpp.
#include <linux/pkt_cls.h>

#include "sim/bpf/host_abi.h"

#define __BPF_HELPERS__  // Keeps libbpf's header out.
#define __sk_buff vx_host_packet
#define xdp_md vx_host_packet
#define SEC(name)
#define __uint(name, value) int(*name)[value]
#define __type(name, type) typeof(type)* name
#define __noinline static
#define barrier_var(variable) (void)(variable)

// Only one program runs at a time, and every packet is one piece of memory.
#define bpf_spin_lock(lock) (void)0
#define bpf_spin_unlock(lock) (void)0
#define bpf_skb_pull_data(packet, length) (void)0
#define bpf_skb_change_type(packet, type) ((packet)->pkt_type = (type))
#define bpf_skb_change_proto(packet, type, flags) ((packet)->protocol = (type), 0)
#define bpf_skb_load_bytes_relative(packet, offset, to, size, header) \
  bpf_skb_load_bytes(packet, offset, to, size)
#define bpf_xdp_load_bytes bpf_skb_load_bytes
#define bpf_xdp_store_bytes(packet, offset, from, size) \
  bpf_skb_store_bytes(packet, offset, from, size, 0)
#define bpf_xdp_get_buff_len(packet) ((packet)->len)
#define bpf_xdp_adjust_tail(packet, change) \
  bpf_skb_change_tail(packet, ((struct vx_host_packet*)(packet))->len + (__u32)(change), 0)

#include "../../../bpf/vrrp_xdp.bpf.c"

#define VX_DESCRIBE(name, kind, key, value, entries) \
  {#name, &name, BPF_MAP_TYPE_##kind, sizeof(key), sizeof(value), entries},
const struct vx_host_map vx_host_maps[] = {
    VX_MAPS(VX_DESCRIBE){"events", &events, BPF_MAP_TYPE_RINGBUF, 0, 0, 1}, {NULL}};

#define VX_PROGRAM(name) {#name, name}
const struct vx_host_program vx_host_programs[] = {VX_PROGRAM(vrrp_xdp_rx),
                                                   VX_PROGRAM(vrrp_tc_rx),
                                                   VX_PROGRAM(vrrp_tc_rx2),
                                                   VX_PROGRAM(vrrp_tunnel_rx),
                                                   VX_PROGRAM(vrrp_tc_tx),
                                                   VX_PROGRAM(vrrp_bypass_mid),
                                                   VX_PROGRAM(vrrp_bypass_end),
                                                   VX_PROGRAM(vrrp_pacer),
                                                   VX_PROGRAM(vrrp_token_rx),
                                                   VX_PROGRAM(vrrp_sieve),
                                                   {NULL}};

// Only the start of `next_visits` is kept, which is room for 39 sessions. The hosts share the rest.
// That is harmless, because an entry counts only for the session that it names.
enum { VISITS_BYTES = VX_HOST_GLOBALS_SIZE - sizeof(lap) };

void vx_host_load_globals(const void* saved) {
  __builtin_memcpy(next_visits, saved, VISITS_BYTES);
  __builtin_memcpy(&lap, saved + VISITS_BYTES, sizeof(lap));
}

void vx_host_save_globals(void* saved) {
  __builtin_memcpy(saved, next_visits, VISITS_BYTES);
  __builtin_memcpy(saved + VISITS_BYTES, &lap, sizeof(lap));
}

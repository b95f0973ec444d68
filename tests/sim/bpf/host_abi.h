// The boundary between the BPF programs, compiled as ordinary C in programs.c, and the C++ that
// stands in for the kernel's helpers and maps.
#pragma once

#include <linux/bpf.h>
#include <stddef.h>  // NOLINT(modernize-deprecated-headers): also C

#ifdef __cplusplus
extern "C" {
#endif

/// In place of both __sk_buff and xdp_md, whose pointers have only 32 bits.
struct vx_host_packet {
  __u64 data;
  __u64 data_end;
  void* sk;
  __u32 len;
  __u32 ifindex;
  __u32 ingress_ifindex;
  __u32 protocol;
  __u32 pkt_type;
  __u32 priority;
  __u32 vlan_present;
  __u32 vlan_tci;
};

struct vx_host_map {
  const char* name;
  void* definition;  // What the programs pass to the helpers. Its first word is free for an index.
  __u32 type;
  __u32 key_size;
  __u32 value_size;
  __u32 max_entries;
};

struct vx_host_program {
  const char* name;
  int (*entry)(struct vx_host_packet* packet);
};

// Both lists end with a null name.
extern const struct vx_host_map vx_host_maps[];          // NOLINT(modernize-avoid-c-arrays)
extern const struct vx_host_program vx_host_programs[];  // NOLINT(modernize-avoid-c-arrays)

enum { VX_HOST_GLOBALS_SIZE = 1024 };  // NOLINT(performance-enum-size)
/// Each loaded object has its own copy of the pacer's variables. These move it in and out.
void vx_host_load_globals(const void* saved);
void vx_host_save_globals(void* saved);

// The helpers, as in bpf-helpers(7).
void* bpf_map_lookup_elem(void* map, const void* key);
long bpf_map_update_elem(void* map, const void* key, const void* value, __u64 flags);
long bpf_ringbuf_output(void* ring, void* data, __u64 size, __u64 flags);
long bpf_timer_init(struct bpf_timer* timer, void* map, __u64 flags);
long bpf_timer_set_callback(struct bpf_timer* timer, void* callback);
long bpf_timer_start(struct bpf_timer* timer, __u64 nanoseconds, __u64 flags);
__u64 bpf_ktime_get_ns(void);       // NOLINT(modernize-redundant-void-arg)
__u64 bpf_ktime_get_boot_ns(void);  // NOLINT(modernize-redundant-void-arg)
__u32 bpf_get_prandom_u32(void);    // NOLINT(modernize-redundant-void-arg)
long bpf_loop(__u32 count, void* callback, void* context, __u64 flags);
long bpf_skb_load_bytes(const struct vx_host_packet* packet, __u32 offset, void* to, __u32 size);
long bpf_skb_store_bytes(struct vx_host_packet* packet, __u32 offset, const void* from, __u32 size,
                         __u64 flags);
long bpf_skb_change_tail(struct vx_host_packet* packet, __u32 length, __u64 flags);
long bpf_l4_csum_replace(struct vx_host_packet* packet, __u32 offset, __u64 from, __u64 change,
                         __u64 flags);
__s64 bpf_csum_diff(const void* from, __u32 from_size, const void* to, __u32 to_size, __u32 seed);
long bpf_redirect(__u32 ifindex, __u64 flags);
long bpf_clone_redirect(struct vx_host_packet* packet, __u32 ifindex, __u64 flags);

#ifdef __cplusplus
}
#endif

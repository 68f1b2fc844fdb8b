// The datapath as an XDP program.
#include "vmlinux/vmlinux.h"

typedef struct xdp_md tusk_frame;

#include "bpf/datapath.h"
#include "bpf/on_device.h"

TUSK_INLINE bool frame_copy(tusk_frame* frame, __u32 offset, void* to, __u32 length) {
    return bpf_xdp_load_bytes(frame, offset, to, length) == 0;
}

TUSK_INLINE __u32 frame_length(tusk_frame* frame) {
    return (__u32)bpf_xdp_get_buff_len(frame);
}

TUSK_INLINE struct tusk_cursor frame_start(tusk_frame* frame) {
    return (struct tusk_cursor){0, frame_protocol(frame)};
}

TUSK_INLINE __u32 frame_protocol(tusk_frame* frame) {
    (void)frame;
    return TUSK_ETHERNET;
}

// XDP is not told of aggregates: see tusk_percpu.largest_ip.
TUSK_INLINE __u32 frame_segment_size(tusk_frame* frame) {
    (void)frame;
    return 0;
}

TUSK_INLINE __u32 frame_segments(tusk_frame* frame) {
    (void)frame;
    return 0;
}

SEC("tusk/xdp")
int tusk_xdp(struct xdp_md* frame) {
    observe(frame);
    return XDP_PASS;
}

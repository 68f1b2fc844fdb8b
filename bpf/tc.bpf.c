// The datapath as a tc program, for tcx and for clsact.
#include "vmlinux/vmlinux.h"

typedef struct __sk_buff tusk_frame;

#include "bpf/datapath.h"
#include "bpf/kernel.h"

TUSK_INLINE bool frame_copy(tusk_frame* frame, __u32 offset, void* to, __u32 length) {
    return bpf_skb_load_bytes(frame, offset, to, length) == 0;
}

TUSK_INLINE __u32 frame_length(tusk_frame* frame) {
    return frame->len;
}

TUSK_INLINE __u32 frame_protocol(tusk_frame* frame) {
    if (settings()->features & TUSK_WITHOUT_ETHERNET) {
        return from_network_16((__u16)frame->protocol);
    }
    return TUSK_ETHERNET;
}

TUSK_INLINE __u32 frame_segment_size(tusk_frame* frame) {
    return frame->gso_size;
}

TUSK_INLINE __u32 frame_segments(tusk_frame* frame) {
    return frame->gso_segs;
}

SEC("tusk/tc")
int tusk_tc(struct __sk_buff* frame) {
    observe(frame);
    return TC_ACT_UNSPEC;  // on to the next program
}

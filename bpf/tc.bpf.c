// The datapath as a tc program, for tcx and for clsact.
#include "vmlinux/vmlinux.h"

typedef struct __sk_buff tusk_frame;
#define TUSK_IS_TC 1

#include "bpf/datapath.h"
#include "bpf/network_offset.h"
#include "bpf/on_device.h"

TUSK_INLINE bool frame_copy(tusk_frame* frame, __u32 offset, void* to, __u32 length) {
    return bpf_skb_load_bytes(frame, offset, to, length) == 0;
}

TUSK_INLINE __u32 frame_length(tusk_frame* frame) {
    return frame->len;
}

// The device's type is only a hint: an ifb, for one, also gets the packets of PPP devices.
TUSK_FUNCTION tusk_has_ethernet_header(tusk_frame* frame, __u32 protocol) {
    if (settings()->features & TUSK_WITHOUT_ETHERNET) {
        return false;
    }
    const __u8* header = frame_begin(frame);
    if ((protocol != ETHER_IPV4 && protocol != ETHER_IPV6) ||
        header + ETHERNET_BYTES > frame_end(frame)) {
        return true;
    }
    const __u32 stated = read_16(header + ETHERNET_BYTES - 2);
    return stated == protocol || is_vlan(stated);
}

TUSK_INLINE struct tusk_cursor frame_start(tusk_frame* frame) {
    const __u32 protocol = from_network_16((__u16)frame->protocol);
    if (tusk_has_ethernet_header(frame, protocol)) {
        return (struct tusk_cursor){0, TUSK_ETHERNET};
    }
    return (struct tusk_cursor){tusk_network_offset(frame), protocol};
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

// A function, so that the state is not on its caller's stack.
TUSK_FUNCTION tusk_has_security_path(tusk_frame* frame) {
    struct bpf_xfrm_state state;
    return bpf_skb_get_xfrm_state(frame, 0, &state, sizeof state, 0) == 0;
}

TUSK_INLINE bool frame_was_decrypted(tusk_frame* frame) {
    return tusk_has_security_path(frame);
}

SEC("tusk/tc")
int tusk_tc(struct __sk_buff* frame) {
    observe(frame);
    return TC_ACT_UNSPEC;  // on to the next program
}

// The datapath on the tracepoint net_dev_start_xmit, where a packet has left the queues and goes to
// the driver. That is one hook for the whole host, so one program serves every egress source.
#include "vmlinux/vmlinux.h"

typedef struct tusk_snapshot tusk_frame;

#include "bpf/datapath.h"
#include "bpf/kernel.h"
#include "bpf/snapshot.h"

// The source of each watched interface, by its index. The loader swaps in one of the right size.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(key_size, sizeof(__u32));
    __uint(value_size, sizeof(__u32));
    __uint(max_entries, 1);
} tusk_senders SEC(".maps");

TUSK_INLINE __u64 chosen_source(__u64 cpu) {
    const __u64 source = snapshot_of(cpu)->source;
    return source < settings()->offsets.source_count ? source : 0;
}

// No frame is ever null, but the verifier takes a function's argument for such.
TUSK_INLINE const __u8* frame_begin(tusk_frame* frame) {
    if (!frame) {
        return 0;
    }
    __asm__ volatile("" : "+r"(frame));  // or the addition moves in front of the test
    return frame->bytes;
}

TUSK_INLINE const __u8* frame_end(tusk_frame* frame) {
    return frame ? frame_begin(frame) + frame->copied : 0;
}

TUSK_INLINE bool frame_copy(tusk_frame* frame, __u32 offset, void* to, __u32 length) {
    if (!frame) {
        return false;
    }
    const __u64 end = (__u64)offset + length;
    if (end > frame->available) {
        frame->was_cut |= end <= frame->length;
        return false;
    }
    return bpf_probe_read_kernel(to, length, (const void*)(frame->data + offset)) == 0;
}

TUSK_INLINE __u32 frame_available(tusk_frame* frame) {
    return frame ? frame->available : 0;
}

TUSK_INLINE __u32 frame_length(tusk_frame* frame) {
    return frame ? frame->length : 0;
}

TUSK_INLINE struct tusk_cursor frame_start(tusk_frame* frame) {
    return (struct tusk_cursor){0, frame_protocol(frame)};
}

TUSK_INLINE __u32 frame_protocol(tusk_frame* frame) {
    return frame ? frame->protocol : 0;
}

TUSK_INLINE __u32 frame_segment_size(tusk_frame* frame) {
    return frame ? frame->segment_size : 0;
}

TUSK_INLINE __u32 frame_segments(tusk_frame* frame) {
    return frame ? frame->segments : 0;
}

// Whether the headers go on beyond the available bytes. An aggregate's are in the linear area.
TUSK_FUNCTION tusk_lacks_headers(tusk_frame* frame) {
    if (!frame || frame->available == frame->length || frame->segment_size) {
        return false;
    }
    struct tusk_packet packet = {0};
    frame->was_cut = false;
    parse_frame(frame, &packet, ~0U);
    return (int)frame->was_cut;
}

enum { NOT_WATCHED = -1 };

TUSK_INLINE __s64 source_of(const struct net_device* dev) {
    const __u32 index = dev->ifindex;
    const __u64* hints = (const __u64*)(shared_state() + settings()->offsets.hints);
    const __u64 hint = TUSK_READ_ONCE(hints[index % TUSK_HINTS]);
    const bool is_hinted = hint >> TUSK_HINT_INDEX_SHIFT == index;
    if ((!is_hinted && hint != TUSK_SEVERAL_DEVICES) ||
        dev->nd_net.net->net_cookie != settings()->network_cookie) {
        return NOT_WATCHED;
    }
    if (TUSK_LIKELY(is_hinted)) {
        return (__u32)hint;
    }
    const __u32* source = bpf_map_lookup_elem(&tusk_senders, &index);
    return source ? (__s64)*source : NOT_WATCHED;
}

struct start_xmit_arguments {
    struct sk_buff* skb;
    const struct net_device* dev;
};

SEC("tusk/tracepoint")
int tusk_tracepoint(const struct start_xmit_arguments* arguments) {
    const struct net_device* dev = arguments->dev;
    const __s64 source = source_of(dev);
    if (source == NOT_WATCHED) {
        return 0;
    }
    const __u64 cpu = current_cpu_index();
    tusk_frame* frame = snapshot_of(cpu);
    frame->source = (__u32)source;
    take_snapshot(frame, arguments->skb, start_of(arguments->skb, dev));
    if (fast_path(frame)) {
        return 0;
    }
    if (tusk_lacks_headers(frame) &&
        (!copy_from_pages(frame, arguments->skb) || tusk_lacks_headers(frame))) {
        __u64* unreadable = (__u64*)(shared_state() + settings()->offsets.unreadable);
        __sync_fetch_and_add(&unreadable[chosen_source(cpu)], 1);
        return 0;
    }
    tusk_slow_path(frame, 0);
    return 0;
}

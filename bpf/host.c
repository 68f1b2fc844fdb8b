#include "bpf/host.h"

#include <string.h>

typedef const struct tusk_host_frame tusk_frame;

#include "bpf/datapath.h"

static _Thread_local const struct tusk_host* running;

TUSK_INLINE const struct tusk_settings* settings(void) {
    return &running->settings;
}

TUSK_INLINE __u8* shared_state(void) {
    return running->state;
}

TUSK_INLINE __u32 current_cpu(void) {
    return running->cpu;
}

TUSK_INLINE __u64 chosen_source(__u64 cpu) {
    (void)cpu;
    return 0;
}

TUSK_INLINE const __u8* frame_begin(tusk_frame* frame) {
    return frame->data;
}

TUSK_INLINE const __u8* frame_end(tusk_frame* frame) {
    return frame->data + frame->available;
}

TUSK_INLINE bool frame_copy(tusk_frame* frame, __u32 offset, void* to, __u32 length) {
    if ((__u64)offset + length > frame->available) {
        return false;
    }
    memcpy(to, frame->data + offset, length);
    return true;
}

TUSK_INLINE __u32 frame_available(tusk_frame* frame) {
    return frame->available;
}

TUSK_INLINE __u32 frame_length(tusk_frame* frame) {
    return frame->length;
}

TUSK_INLINE struct tusk_cursor frame_start(tusk_frame* frame) {
    return (struct tusk_cursor){0, frame->protocol};
}

TUSK_INLINE __u32 frame_protocol(tusk_frame* frame) {
    return frame->protocol;
}

TUSK_INLINE __u32 frame_segment_size(tusk_frame* frame) {
    return frame->segment_size;
}

TUSK_INLINE __u32 frame_segments(tusk_frame* frame) {
    (void)frame;
    return 0;
}

TUSK_INLINE __u64 frame_time(tusk_frame* frame) {
    return frame->time;
}

TUSK_INLINE void* ring_reserve(__u32 size) {
    struct tusk_host_ring* ring = running->ring;
    const __u32 words = 1 + (size + 7) / 8;
    if (words > ring->capacity - ring->used) {
        return NULL;
    }
    __u64* record = ring->words + ring->used;
    ring->used += words;
    *record = size;
    return record + 1;
}

TUSK_INLINE void ring_submit(void* record) {
    (void)record;
}

void tusk_host_observe(const struct tusk_host* host, const struct tusk_host_frame* frame) {
    running = host;
    observe(frame);
}

static __u16 last_type_of(tusk_frame* frame) {
    struct tusk_cursor cursor = frame_start(frame);
    __u16 type = 0;
    for (int headers = 0; headers <= TUSK_MAX_LINK_HEADERS; headers++) {
        if (cursor.protocol != TUSK_ETHERNET && cursor.protocol < UNKNOWN_PROTOCOL) {
            type = (__u16)cursor.protocol;
        }
        if (tusk_step_over_link(frame, &cursor) != TUSK_IP) {
            break;
        }
    }
    return type;
}

struct tusk_findings tusk_host_inspect(const struct tusk_host_frame* frame) {
    struct tusk_cursor cursor = frame_start(frame);
    struct tusk_layer layer = {0};
    struct tusk_findings findings = {.verdict = tusk_parse_layer(frame, &cursor, &layer)};
    if (findings.verdict != TUSK_IP) {
        findings.last_type = last_type_of(frame);
        return findings;
    }
    findings.ip_end = layer.network + layer.bytes;
    findings.is_too_long = layer.bytes > 0xffff + IPV6_BYTES && proto_of(&layer.key) != IP_TCP &&
                           !may_be_tunnel(&layer.key);
    findings.may_be_tunnel = may_be_tunnel(&layer.key);
    struct tusk_tunnel_header tunnel = {0};
    const int kind = tusk_enter_tunnel(frame, &layer, &tunnel);
    if (kind != TUSK_TUNNEL_NONE && tusk_parse_layer(frame, &tunnel.inside, &layer) == TUSK_IP) {
        findings.tunnel = (__u8)kind;
    }
    return findings;
}

__u32 tusk_host_find_layers(const struct tusk_host_frame* frame, struct tusk_layer* layers,
                            __u32 most) {
    static const struct tusk_host entering_tunnels = {.settings.features = TUSK_WITH_INNER};
    running = &entering_tunnels;
    struct tusk_cursor cursor = frame_start(frame);
    struct tusk_layer layer = {0};
    struct tusk_packet packet = {0};
    __u32 found = 0;
    for (bool is_ip = tusk_parse_layer(frame, &cursor, &layer) == TUSK_IP; is_ip && found < most;
         is_ip = tusk_descend(frame, &layer, &packet)) {
        layers[found++] = layer;
    }
    return found;
}

bool tusk_host_read_key(const struct tusk_host* host, const struct tusk_host_frame* frame,
                        struct tusk_key* key) {
    running = host;
    struct tusk_packet packet = {.segments = 1};
    const int verdict = parse_frame(frame, &packet, percpu_of(current_cpu_index())->largest_ip);
    *key = packet.key;
    return verdict == TUSK_IP;
}

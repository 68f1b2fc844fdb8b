// The invariant bytes of a packet, or of one segment after another of an offloaded aggregate. The
// segments get the bytes that they will have, or had, on the wire, so that it does not matter to
// trajectory sampling where an aggregate is cut up or put together.
#pragma once

#include "bpf/locate.h"
#include "bpf/parse_ip.h"
#include "bpf/trajectory_hash.h"

enum {
    WINDOW_BYTES = 4 * (TUSK_INVARIANT_WORDS - INVARIANT_TRANSPORT),
    IPV4_DONT_FRAGMENT = 0x4000,
    TCP_SEGMENT_FLAGS = 0x89,  // CWR, PSH and FIN, which only one segment of an aggregate keeps
    // A capture does not mark aggregates. Longer packets than these may be one.
    LONGEST_PLAIN_TCP = 1500,
    LONGEST_PLAIN_UDP = 2400,
};

struct tusk_segment {
    union {  // the stack has no room for both
        struct tusk_invariant invariant;
        struct {
            struct tusk_layer layer;
            struct tusk_cursor cursor;
        } parsing;
    };
    __u64 time;  // 0 until a segment is sampled; then the same for all
    __u64 label;
    // Offsets in the frame. The first four are the aggregate's.
    __u32 network;
    __u32 transport;
    __u32 payload;
    __u32 end;
    __u32 start;  // of this segment's payload, from `payload`
    __u16 size;   // of a full segment's payload; 0 if the packet is no aggregate
    __u8 ttl;
    __u8 counts_ids;
};

// From the transport header on.
TUSK_INLINE __u32 segment_length(const struct tusk_segment* segment) {
    const __u32 left = segment->end - segment->transport - segment->start;
    const __u32 full = segment->payload - segment->transport + segment->size;
    return segment->size != 0 && full < left ? full : left;
}

TUSK_INLINE bool has_payload(const struct tusk_segment* segment) {
    return segment->payload + segment->start < segment->end;
}

// Sets the offsets, for the packet of this key whose IP header is at `network`.
TUSK_FUNCTION tusk_locate_segment(tusk_frame* frame, const struct tusk_key* key, __u32 network,
                                  struct tusk_segment* segment) {
    if (!key || !segment) {
        return false;
    }
    struct tusk_layer* layer = &segment->parsing.layer;
    segment->parsing.cursor.offset = network;
    segment->parsing.cursor.protocol = key->head & TUSK_HEAD_IPV6 ? ETHER_IPV6 : ETHER_IPV4;
    if (tusk_parse_layer(frame, &segment->parsing.cursor, layer) != TUSK_IP) {
        return false;
    }
    segment->network = network;
    segment->transport = layer->transport;
    segment->payload = layer->payload;
    segment->end = network + layer->bytes;
    return segment->transport <= segment->end;
}

// Still without the length.
TUSK_INLINE __u32 first_word(__u32 version, __u32 proto) {
    return version << 24 | proto << 16;
}

// Sets the words that come from the IP header. Returns false for multicast, which has no one path.
TUSK_FUNCTION tusk_read_network(tusk_frame* frame, const struct tusk_key* key,
                                struct tusk_segment* segment) {
    TUSK_HEADER_BUFFER(header, 16);
    if (!key || !segment || !frame_copy(frame, segment->network, header, sizeof header)) {
        return false;
    }
    const bool is_ipv6 = key->head & TUSK_HEAD_IPV6;
    const tusk_unaligned_32* address = (const tusk_unaligned_32*)key->address;
    __u32* word = segment->invariant.word;
    word[0] = first_word(is_ipv6 ? 6 : 4, proto_of(key));
    TUSK_UNROLL
    for (int i = 0; i < INVARIANT_TRANSPORT - INVARIANT_ADDRESSES; i++) {
        word[INVARIANT_ADDRESSES + i] = is_ipv6 || i < 2 ? from_network_32(address[i]) : 0;
    }
    if (is_ipv6) {
        segment->ttl = header[7];
        const bool is_later_fragment =
            key->head & TUSK_HEAD_FRAGMENT && frame_copy(frame, segment->transport - 8, header, 8);
        word[1] = is_later_fragment ? read_16(header + 6) << 16 | read_16(header + 2) : 0;
        return word[INVARIANT_ADDRESSES + 4] >> 24 != 0xff;
    }
    segment->ttl = header[8];
    word[1] = read_32(header + 4);
    // Offloads may give all such segments one ID, or count up. Their sequence numbers differ.
    segment->counts_ids =
        !(proto_of(key) == IP_TCP && word[1] & IPV4_DONT_FRAGMENT && has_payload(segment));
    word[1] &= segment->counts_ids ? ~0U : 0xffff;
    return word[INVARIANT_ADDRESSES + 1] >> 24 < 224;
}

TUSK_INLINE __u32 segment_proto(const struct tusk_segment* segment) {
    return segment->invariant.word[0] >> 16 & 0xff;
}

// All ones unless the protocol is `which`. Branches here would multiply the verifier's paths.
TUSK_INLINE __u32 unless_proto(__u32 proto, __u32 which) {
    __s64 negative_if_other = -(__s64)(proto ^ which);
    TUSK_OPAQUE(negative_if_other);
    negative_if_other >>= 63;
    TUSK_OPAQUE(negative_if_other);
    return (__u32)negative_if_other;
}

// What counts of a word from the transport header on. Checksums are filled in after tc has seen
// the packet.
TUSK_INLINE __u32 transport_mask(__u32 proto, int index) {
    switch (index) {
    case 1:
        return unless_proto(proto, IP_UDP);  // with the length, which the first word has
    case 2:
        return unless_proto(proto, IP_SCTP);
    case 3:
        return unless_proto(proto, IP_TCP) | ~((__u32)TCP_SEGMENT_FLAGS << 16);
    case 4:
        return unless_proto(proto, IP_TCP) | 0xffff;
    default:
        return ~0U;
    }
}

// Sets the length and the transport words. A later segment keeps the header of the one before.
// Returns false if a capture has cut off some of the bytes, which then count as zeros.
TUSK_FUNCTION tusk_read_transport(tusk_frame* frame, struct tusk_segment* segment) {
    if (!segment) {
        return false;
    }
    const __u32 length = segment_length(segment);
    segment->invariant.word[0] = (segment->invariant.word[0] & 0xffff0000) | (length & 0xffff);
    const __u32 kept = segment->start == 0 ? 0 : segment->payload - segment->transport;
    if (kept >= WINDOW_BYTES) {
        return true;
    }
    // Read from a header's length before the payload, so that the payload lands in its place.
    const __u32 offset = segment->transport + segment->start;
    const __u32 available = frame_available(frame);
    const __u32 held = available > offset ? available - offset : 0;
    const __u32 wanted = length < WINDOW_BYTES ? length : WINDOW_BYTES;
    const __u32 copied = wanted < held ? wanted : held;
    TUSK_HEADER_BUFFER(window, WINDOW_BYTES);
    if (copied > 0) {
        frame_copy(frame, offset, window,
                   (__u32)(tusk_forget_range(copied - 1) % WINDOW_BYTES) + 1);
    }
    const __u32 proto = segment_proto(segment);
    TUSK_UNROLL
    for (__u32 i = 0; i < WINDOW_BYTES / 4; i++) {
        if (4 * i >= kept) {
            segment->invariant.word[INVARIANT_TRANSPORT + i] =
                read_32(window + 4 * i) & transport_mask(proto, (int)i);
        }
    }
    return copied == wanted;
}

// Returns whether there is a next segment. Its transport words are yet to be read.
TUSK_INLINE bool next_segment(struct tusk_segment* segment) {
    __u32* word = segment->invariant.word;
    word[1] += (__u32)segment->counts_ids << 16;
    word[INVARIANT_TRANSPORT + 1] += segment_proto(segment) == IP_TCP ? segment->size : 0;
    segment->start += segment->size;
    return segment->size != 0 && has_payload(segment);
}

// What the parser makes of a frame.
#pragma once

#include "bpf/key.h"
#include "bpf/wire.h"

enum tusk_verdict { TUSK_IP, TUSK_NON_IP, TUSK_MALFORMED };

struct tusk_packet {
    struct tusk_key key;
    __u64 tcp_flags;  // a whole word, in case it is spilled: see TUSK_FUNCTION
    __u32 tunnel_id;
    __u32 segments;  // packets on the wire
    __u32 bytes;     // their IP bytes
    __u32 network;   // where the outermost IP header starts
};

// One IP header and its transport header.
struct tusk_layer {
    struct tusk_key key;
    __u32 network;
    __u32 transport;
    __u32 payload;  // past the transport header
    __u32 bytes;
    __u32 tcp_flags;
    __u32 padding;
};

// The stack is the only place that frame_copy may write to, and there loads must be aligned.
#define TUSK_HEADER_BUFFER(name, size) __u8 name[size] __attribute__((aligned(8))) = {0}

TUSK_INLINE __u32 proto_of(const struct tusk_key* key) {
    return (__u8)(key->head >> TUSK_HEAD_PROTO_SHIFT);
}

TUSK_INLINE __u32 dport_of(const struct tusk_key* key) {
    return (__u16)(key->head >> TUSK_HEAD_DPORT_SHIFT);
}

TUSK_INLINE __u8 closing_of(__u64 tcp_flags) {
    return (__u8)(tcp_flags & (TCP_FIN | TCP_RST));
}

TUSK_INLINE __u32 read_ports(const __u8* transport) {
    return read_16(transport) << 16 | read_16(transport + 2);
}

TUSK_INLINE __u64 ports_as_head(const __u8* transport) {
    __u64 ports = read_ports(transport);
    TUSK_OPAQUE(ports);
    return ports << TUSK_HEAD_DPORT_SHIFT;
}

TUSK_INLINE __u32 ipv4_length(const __u8* header) {
    return read_16(header + 2);
}

TUSK_INLINE bool ipv4_is_later_fragment(const __u8* header) {
    return (raw_16(header + 6) & on_wire(0x1fff)) != 0;
}

TUSK_INLINE void ipv4_key(const __u8* header, struct tusk_key* key) {
    key->head = header[IPV4_PROTO_AT];
    key->address[0] = raw_64(header + IPV4_ADDRESSES_AT);
}

TUSK_INLINE __u32 ipv6_payload_length(const __u8* header) {
    return read_16(header + 4);
}

TUSK_INLINE void ipv6_key(const __u8* header, struct tusk_key* key) {
    key->head = header[IPV6_PROTO_AT] | TUSK_HEAD_IPV6;
    TUSK_UNROLL
    for (__u64 word = 0; word < 4; word++) {
        key->address[word] = raw_64(header + IPV6_ADDRESSES_AT + 8 * word);
    }
}

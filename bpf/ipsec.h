// Policy IPsec decrypts a tunnel's packet and hands it to the same device again, so tc ingress sees
// it twice. Only the first pass was on the wire.
//
// The second pass has a security path. But asking for that costs a call, and with ESP offloaded to
// GRO there is no first pass to count instead. So each encrypted packet that is seen allows for
// one decrypted packet to be left out, and the fast path asks only while one is awaited.
#pragma once

#include "bpf/locate.h"
#include "bpf/parse_ip.h"

// Only tc can ask, and supplies the function.
#ifdef TUSK_IS_TC
TUSK_INLINE bool frame_was_decrypted(tusk_frame* frame);
#else
#define TUSK_IS_TC 0
TUSK_INLINE bool frame_was_decrypted(tusk_frame* frame) {
    (void)frame;
    return false;
}
#endif

enum { PORT_ESP_IN_UDP = 4500 };

TUSK_INLINE bool sees_decrypted(void) {
    return TUSK_IS_TC && settings()->features & TUSK_SEES_DECRYPTED;
}

TUSK_INLINE bool may_carry_ipsec(__u32 proto, __u32 ports) {
    if (TUSK_LIKELY(proto == IP_TCP)) {
        return false;
    }
    return proto == IP_UDP ? (__u16)ports == PORT_ESP_IN_UDP || ports >> 16 == PORT_ESP_IN_UDP
                           : proto == IP_ESP || proto == IP_AH;
}

TUSK_INLINE struct tusk_ipsec* ipsec_counts(void) {
    return (struct tusk_ipsec*)(control_of() + 1);
}

// The daemon writes off those that are awaited for long, as in transport mode they all are.
TUSK_INLINE __s64 awaited_decrypted(void) {
    const struct tusk_ipsec* counts = ipsec_counts();
    return (__s64)(TUSK_READ_ONCE(counts->encrypted) - TUSK_READ_ONCE(counts->decrypted));
}

// For a packet that may carry IPsec. In UDP, IKE starts with four zero bytes and a keepalive has
// only one (RFC 3948).
TUSK_FUNCTION tusk_count_if_encrypted(tusk_frame* frame, __u32 segments) {
    struct tusk_cursor cursor = frame_start(frame);
    struct tusk_layer layer = {0};
    __u64 marker = 0;
    if (tusk_parse_layer(frame, &cursor, &layer) == TUSK_IP &&
        (proto_of(&layer.key) != IP_UDP ||
         (layer.payload + 4 <= layer.network + layer.bytes &&
          frame_copy(frame, layer.payload, &marker, 4) && marker != 0))) {
        __sync_fetch_and_add(&ipsec_counts()->encrypted, segments);
    }
    return 0;
}

// Returns whether that many were awaited.
TUSK_FUNCTION tusk_count_if_awaited(__u32 segments) {
    if (awaited_decrypted() < segments) {
        return false;
    }
    __sync_fetch_and_add(&ipsec_counts()->decrypted, segments);
    return true;
}

// Call it once for each IP packet.
TUSK_INLINE bool is_second_pass(tusk_frame* frame, const struct tusk_packet* packet) {
    // ESP that a NIC has decrypted has a security path on its first pass.
    if (proto_of(&packet->key) != IP_ESP && frame_was_decrypted(frame) &&
        tusk_count_if_awaited(packet->segments)) {
        return true;
    }
    const __u32 ports = (__u32)(packet->key.head >> TUSK_HEAD_DPORT_SHIFT);
    if (may_carry_ipsec(proto_of(&packet->key), ports)) {
        tusk_count_if_encrypted(frame, packet->segments);
    }
    return false;
}

// Policy IPsec decrypts a tunnel's packet and hands it to the same device again, so tc ingress sees
// it twice. Only the first pass was on the wire.
//
// The second pass has a security path. But asking for that costs a call, and with ESP offloaded to
// GRO there is no first pass to count instead. So each encrypted packet that is seen allows for
// one decrypted packet to be left out, and the short way is open while none is awaited.
#pragma once

#include "bpf/arena.h"
#include "bpf/packet.h"

enum { PORT_ESP_IN_UDP = 4500 };

TUSK_INLINE bool sees_decrypted(void) {
    return settings()->features & TUSK_SEES_DECRYPTED;
}

TUSK_INLINE bool may_carry_ipsec(__u32 proto, __u32 ports) {
    if (TUSK_LIKELY(proto == IP_TCP)) {
        return false;
    }
    return proto == IP_UDP ? (__u16)ports == PORT_ESP_IN_UDP || ports >> 16 == PORT_ESP_IN_UDP
                           : proto == IP_ESP || proto == IP_AH;
}

// The daemon writes off those that are awaited for long, as in transport mode they all are.
TUSK_INLINE __s64 awaited_decrypted(__u64 cpu) {
    if (!sees_decrypted()) {
        return 0;
    }
    const struct tusk_source* source = source_of(cpu);
    return (__s64)(TUSK_READ_ONCE(source->encrypted) - TUSK_READ_ONCE(source->decrypted));
}

TUSK_FUNCTION tusk_count_encrypted(__u32 segments) {
    __sync_fetch_and_add(&source_of(current_cpu_index())->encrypted, segments);
    return 0;
}

// Returns whether any was awaited.
TUSK_FUNCTION tusk_count_decrypted(__u32 segments) {
    const __u64 cpu = current_cpu_index();
    const __s64 awaited = awaited_decrypted(cpu);
    if (awaited > 0) {
        __sync_fetch_and_add(&source_of(cpu)->decrypted, segments < awaited ? segments : awaited);
    }
    return awaited > 0;
}

// Call it once for each IP packet.
TUSK_INLINE bool is_second_pass(tusk_frame* frame, const struct tusk_packet* packet) {
    // ESP that a NIC has decrypted has a security path on its first pass.
    if (proto_of(&packet->key) != IP_ESP && frame_was_decrypted(frame) &&
        tusk_count_decrypted(packet->segments)) {
        return true;
    }
    const __u32 ports = (__u32)(packet->key.head >> TUSK_HEAD_DPORT_SHIFT);
    if (may_carry_ipsec(proto_of(&packet->key), ports)) {
        tusk_count_encrypted(packet->segments);
    }
    return false;
}

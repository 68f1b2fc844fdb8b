// The fast path: for a plain packet and no extras. The key never leaves the frame. Rare cases, such
// as an admission, go to the slow path, which parses the packet again.
#pragma once

#include "bpf/parse_plain.h"
#include "bpf/slow_path.h"

// No run on this path is ever preempted.
TUSK_INLINE void count_one(__u64* packets, __u64* bytes, const struct tusk_packet* packet) {
    add_alone(bytes, packet->bytes);
    add_alone(packets, 1);
}

// This path does not ask whether the source sees decrypted packets: the slow path will.
TUSK_INLINE bool is_for_ipsec(const struct tusk_key_view* key, __u32 ports) {
    return TUSK_HAS_SECURITY_PATH && TUSK_UNLIKELY(may_carry_ipsec((__u8)key->kind, ports));
}

// Counts a plain packet, or returns false and counts nothing. It is inlined once for each family,
// so that the compiler can drop all that does not apply and keep the rest in registers.
TUSK_INLINE bool count_plain(tusk_frame* frame, struct tusk_percpu* percpu, __u64 cpu,
                             struct tusk_packet* packet, struct tusk_key_view key,
                             bool is_skipping) {
    if (is_skipping) {
        if (is_for_ipsec(&key, plain_ports(&key)) || !skips(&percpu->countdown, 1)) {
            return false;
        }
        count_one(&percpu->untracked_packets, &percpu->untracked_bytes, packet);
        return true;
    }
    if (!parse_plain_transport(frame, packet, &key) || is_for_ipsec(&key, key.ports)) {
        return false;
    }
    key.kind |= source_bits(cpu);
    const __u64 hash = tusk_hash(&settings()->secret, &key);
    const enum tusk_search found = count_quickly(percpu, cpu, packet, &key, hash, true);
    if (found == TUSK_FOUND) {
        count_one(&percpu->tracked_packets, &percpu->tracked_bytes, packet);
    } else if (found == TUSK_NOT_HELD) {
        const tusk_admission admission = try_rules_for_one(packet, hash, cpu);
        if (TUSK_UNLIKELY(admission)) {
            tusk_slow_path(frame, admission);
        } else {
            count_one(&percpu->untracked_packets, &percpu->untracked_bytes, packet);
        }
    }
    return found != TUSK_SEARCH_ON;
}

TUSK_INLINE bool observe_plain(tusk_frame* frame, bool is_skipping) {
    // The calls come first, while there is nothing for them to push out of the registers.
    if (TUSK_HAS_SECURITY_PATH && TUSK_UNLIKELY(awaited_decrypted() > 0) &&
        frame_was_decrypted(frame)) {
        return false;
    }
    const __u32 length = frame_length(frame);
    const __u64 cpu = current_cpu_index();
    if (frame_segment_size(frame)) {
        return false;
    }
    struct tusk_percpu* percpu = percpu_of(cpu);
    struct tusk_packet packet = {.segments = 1};
    const __u8* network;
    const __u32 type = find_plain_network(frame, &network, &packet.network);
    const __u32 room = plain_room(length, &packet, percpu->largest_ip);
    struct tusk_key_view key;
    if (TUSK_LIKELY(type == on_wire(ETHER_IPV4) &&
                    parse_plain_ipv4(frame, network, room, &packet, &key))) {
        return count_plain(frame, percpu, cpu, &packet, key, is_skipping);
    }
    if (type == on_wire(ETHER_IPV6) && parse_plain_ipv6(frame, network, room, &packet, &key)) {
        return count_plain(frame, percpu, cpu, &packet, key, is_skipping);
    }
    return false;
}
